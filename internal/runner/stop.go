package runner

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/layout"
	"github.com/svcplan/svcplan/internal/rundir"
)

// Stop is [backends.Backend.Stop] for daemons, but gives each its stop_timeout
// even under Task Scheduler, which has no signal and would kill its runner.
func Stop(ctx context.Context, state layout.State, backend backends.Backend, refs ...backends.Ref) error {
	deadlines := map[rundir.Dir]time.Time{}
	for _, ref := range refs {
		dir := rundir.Of(state, ref)
		if limit := dir.Daemon().HaltTime; limit > 0 && dir.Alive() && dir.SetHalting(true) == nil {
			deadlines[dir] = time.Now().Add(limit)
		}
	}
	for dir, deadline := range deadlines {
		for poll := (poller{}); dir.Alive() && time.Now().Before(deadline); {
			if !sleep(ctx, poll.next()) {
				break
			}
		}
		_ = dir.SetHalting(false) // the next runner would remove it too
	}
	return backend.Stop(ctx, refs...)
}

// heedHalt returns a context that ends when [Stop] asks.
func (s *supervisor) heedHalt(ctx context.Context) (context.Context, context.CancelFunc) {
	const slack = 10 * time.Second
	s.state.HaltTime = s.file.Service.Lifecycle.StopTimeout.Std() + slack
	s.Warn(s.dir.SetHalting(false))
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		for sleep(ctx, 500*time.Millisecond) {
			if s.dir.Halting() {
				cancel()
			}
		}
	}()
	return ctx, cancel
}
