package execute

import (
	"context"
	"io/fs"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/account"
)

// stopwatch counts the time that the runner saw pass. No clock will do for that:
// the wall clock can be set, and on Windows even the monotonic one runs on while
// the machine sleeps. So it looks at the clock often, and never counts much more
// than it meant to wait.
type stopwatch struct {
	now   func() time.Time
	sleep func(context.Context, time.Duration) bool
	// step is the longest wait between two looks, and so about the most that a suspend can add.
	step time.Duration

	last    time.Time
	elapsed time.Duration
}

// lateness is how much longer than was meant a wait may count, for a busy machine's sake.
const lateness = 250 * time.Millisecond

// newStopwatch starts a stopwatch that is fine enough to measure span.
func newStopwatch(span time.Duration) *stopwatch {
	step := max(span/10, 100*time.Millisecond)
	return &stopwatch{now: time.Now, sleep: backoff.Sleep, step: step, last: time.Now()}
}

// count adds the time since the last look, which should have been at most expected.
func (w *stopwatch) count(expected time.Duration) {
	now := w.now()
	w.elapsed += min(max(now.Sub(w.last), 0), expected+lateness)
	w.last = now
}

// wait sleeps for d, and reports whether ctx is still live.
func (w *stopwatch) wait(ctx context.Context, d time.Duration) bool {
	for ; d > 0; d -= w.step {
		step := min(d, w.step)
		if !w.sleep(ctx, step) {
			return false
		}
		w.count(step)
	}
	return ctx.Err() == nil
}

// pulse is a file that a job keeps changing. Its modification time comes from the
// wall clock, so it shows that the file has changed, but not when.
type pulse struct {
	user *account.User
	path string
	seen fs.FileInfo
	// changed says that a change was seen, and changedAt when, by the stopwatch.
	changed   bool
	changedAt time.Duration
}

// newPulse notes the file as it is: what an earlier process left says nothing of the next.
func newPulse(user *account.User, path string) *pulse {
	info, _ := user.Stat(path)
	return &pulse{user: user, path: path, seen: info}
}

// age returns how long ago the file was seen to change, or else now.
func (p *pulse) age(now time.Duration) time.Duration {
	if info, err := p.user.Stat(p.path); err == nil && p.differs(info) {
		p.seen, p.changed, p.changedAt = info, true, now
	}
	return now - p.changedAt
}

func (p *pulse) differs(info fs.FileInfo) bool {
	return p.seen == nil || !info.ModTime().Equal(p.seen.ModTime()) || info.Size() != p.seen.Size()
}
