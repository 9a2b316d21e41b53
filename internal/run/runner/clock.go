package runner

import (
	"context"
	"fmt"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

// followClock frees the timers that a setting of the clock has left asleep. It asks the scheduler
// only if the clock went back since the last look, or if the unit was woken for a change, since a
// step ahead and a step back may both have come between two looks.
func (u *queueUnit) followClock(ctx context.Context, justWoken bool) {
	last, now := u.lastLook, u.Clock.Now()
	if last.InStepWith(now) && !justWoken {
		return
	}
	sample := u.anyJob()
	if sample == nil || !u.findBackend(sample) {
		return
	}
	rearmer, canRearm := u.Backend.(backends.Rearmer)
	if !canRearm {
		u.lastLook = now
		return
	}
	if !last.InStepWith(now) {
		u.lastLook = now
		u.amend(func(p *store.Project) { p.Clock = now })
	}
	wentBack := last.SetBack(now) > 0 || last.Wall.After(now.Wall)
	wokenForChange := justWoken && !last.IsZero() && rearmer.WokenByTimer()
	if wentBack || wokenForChange {
		u.Warn(u.rearm(ctx, rearmer))
	}
}

func (u *queueUnit) rearm(ctx context.Context, rearmer backends.Rearmer) error {
	stuck, err := rearmer.StuckTimers(ctx, u.Services(u.project))
	if err != nil || len(stuck) == 0 {
		return err
	}
	for _, ref := range stuck {
		u.Warn(fmt.Errorf("the clock was set back, which left the timer of %s stuck; re-arming it", ref))
	}
	return rearmer.Rearm(ctx, stuck)
}
