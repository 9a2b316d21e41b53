package execute

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/svcplan/svcplan/schema"
)

// healthRig is a file check on a machine whose clock the test moves.
type healthRig struct {
	*healthCheck
	clock time.Time
	// awake is the time that the job has had.
	awake time.Duration
}

const rigMaxAge = time.Minute

// newHealthRig has the clock jump once, at jumpAt. The job beats until hangAt.
func newHealthRig(t *testing.T, interval, jump, jumpAt, hangAt time.Duration) *healthRig {
	const beatEvery = 45 * time.Second
	path := filepath.Join(t.TempDir(), "beat")
	r := &healthRig{clock: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.healthCheck = &healthCheck{
		Health: &schema.Health{MaxAge: schema.Duration(rigMaxAge), Interval: schema.Duration(interval)},
		watch:  newStopwatch(rigMaxAge), pulse: newPulse(nil, path), what: "beat",
	}
	r.watch.last = r.clock
	r.watch.now = func() time.Time { return r.clock }
	nextBeat := beatEvery
	r.watch.sleep = func(_ context.Context, d time.Duration) bool {
		if r.awake <= jumpAt && jumpAt < r.awake+d {
			r.clock = r.clock.Add(jump)
		}
		r.awake, r.clock = r.awake+d, r.clock.Add(d)
		if r.awake >= nextBeat && nextBeat <= hangAt {
			nextBeat += beatEvery
			_ = os.WriteFile(path, nil, 0o600)
			if err := os.Chtimes(path, r.clock, r.clock); err != nil {
				t.Fatal(err)
			}
		}
		return true
	}
	return r
}

var clockJumps = []time.Duration{0, 50 * time.Second, 8 * time.Hour, -8 * time.Hour}

func TestOnlyTimeAwakeIsAge(t *testing.T) {
	const hangAt = 3 * time.Minute
	for _, interval := range []time.Duration{time.Second, 30 * time.Second, 2 * time.Minute} {
		for _, jump := range clockJumps {
			for jumpAt := time.Duration(0); jumpAt < hangAt+rigMaxAge; jumpAt += 22 * time.Second {
				r := newHealthRig(t, interval, jump, jumpAt, hangAt)
				latest := hangAt + rigMaxAge + 2*interval + 2*r.watch.step
				for r.awake <= latest && r.check(t.Context()) == nil {
					r.watch.wait(t.Context(), interval)
				}
				if r.awake < hangAt+rigMaxAge-time.Second || r.awake > latest {
					t.Errorf("checked every %s, with a jump of %s at %s: unhealthy at %s",
						interval, jump, jumpAt, r.awake)
				}
			}
		}
	}
}

func TestOnlyTimeAwakeCountsAgainstAStart(t *testing.T) {
	const timeout = 50 * time.Second
	for _, jump := range clockJumps {
		slow := newHealthRig(t, time.Second, jump, 10*time.Second, time.Hour)
		if err := slow.await(t.Context(), timeout); err != nil {
			t.Errorf("with a jump of %s, a daemon that was up in time: %v", jump, err)
		}
		hung := newHealthRig(t, time.Second, jump, 10*time.Second, 0)
		err := hung.await(t.Context(), timeout)
		if err == nil || (hung.awake-timeout).Abs() > 2*time.Second {
			t.Errorf("with a jump of %s, a hung daemon: %v after %s", jump, err, hung.awake)
		}
	}
}
