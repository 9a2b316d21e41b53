package runner

import (
	"context"
	"errors"
	"reflect"
	"syscall"
	"time"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// load takes over the account of the runner before this one, and ends the runs that it lost.
func (r *runner) load() error {
	account, file, err := r.dir.Account()
	if errors.Is(err, problem.ErrTooNew) {
		return err
	}
	r.Warn(err)
	r.accountFile = file
	if r.unsaved { // from before the lock was last released
		return nil
	}
	r.account, r.traces = r.Settle(r.file, account)
	r.unsaved = !reflect.DeepEqual(account, r.account)
	r.workers.Open(r.file)
	return nil
}

// save writes the account, if it has changed. Where that fails, the runner goes on
// from memory, and does not exit.
func (r *runner) save(sync bool) {
	if !r.unsaved {
		return
	}
	err := r.accountFile.Save(r.account, sync)
	r.Warn(err)
	r.unsaved, r.shutOut = err != nil, errors.Is(err, syscall.EROFS)
	if err == nil {
		r.dir.RemoveTraces(r.traces...)
		r.traces = nil
	}
}

func (r *runner) put(entry store.Entry) {
	r.account = r.account.With(entry)
	r.unsaved = true
}

// requestWake has the queue unit start another runner, should this one die with work
// left. The scheduler does that for a daemon.
func (r *runner) requestWake() (ok bool) {
	if r.isDaemon() || r.dir.WakeRequested() {
		return true
	}
	err := r.dir.SetWakeRequested(true)
	r.Warn(err)
	return err == nil
}

// sync brings the store up to date with the account.
func (r *runner) sync(ctx context.Context, hurried bool) {
	account, err := r.Sync(ctx, r.file, r.account, hurried)
	r.synced(ctx, account, err)
}

// synced takes note of how a transaction on the store went.
func (r *runner) synced(ctx context.Context, account store.Account, err error) {
	r.storeTrouble.note(err, r.Clock)
	if err != nil {
		// It waits in the account for a runner that can record it.
		r.requestWake()
		account = r.NotifyUnrecorded(ctx, r.file, account).Folded()
	}
	if !reflect.DeepEqual(account, r.account) {
		r.account, r.unsaved = account, true
	}
	r.save(err != nil)
}

// trouble is how long the store has been failing.
type trouble struct {
	err         error
	since, last policy.Instant
	pause       time.Duration
}

func (t *trouble) note(err error, clock queue.Clock) {
	if err == nil {
		*t = trouble{}
		return
	}
	now := clock.Now()
	if t.err == nil {
		t.since = now
	}
	t.err, t.last = err, now
	// The longer it lasts, the more runners are competing, and their tries slow down whoever has the lock.
	t.pause = clock.Random(min(now.Since(t.since)+time.Millisecond, longestPause))
}

// mayRetry reports whether the store has failed, and it is time to try it again.
func (t *trouble) mayRetry(now policy.Instant) bool {
	return t.err != nil && now.Since(t.last) >= t.pause
}

// lasting reports whether it is more than other runners having their turns.
func (t *trouble) lasting(now policy.Instant) bool {
	const crowd = 30 * time.Second
	return t.err != nil && (!errors.Is(t.err, store.ErrBusy) || now.Since(t.since) > crowd)
}
