package runner

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	// exitTime is about how long a scheduler takes to see that a runner is gone.
	// A wake-up within it could be lost, so the runner stays for that due time.
	exitTime = 200 * time.Millisecond
	// earliness is how much too soon a wake-up may come.
	earliness = 2 * time.Second
	// longestPause is how late a runner may notice that a long apply has ended.
	longestPause = 3 * time.Second
)

// serve runs a job until it has nothing due, queued or running. It reports false
// if it has handed the rest over.
func (r *runner) serve(ctx context.Context, first bool) bool {
	summoned := r.dir.TakeKick() || r.dir.Wanted()
	defer r.dir.TakeKick()
	r.recover(ctx)
	if !r.unsaved {
		r.loadLedger()
	}
	horizon := max(r.hold, exitTime)
	if first && !summoned && !r.isDue() {
		if r.Backend.StartedByHand(ctx, r.ref) {
			r.Warn(r.dir.SetStopped(false))
			r.request(queue.NewRun(r.file, store.Request{Cause: store.ByTrigger}))
		} else {
			horizon = max(horizon, earliness)
		}
	}

	var poll poller
	for ctx.Err() == nil && r.refresh() && !r.file.Service.Continuous() {
		if r.dir.Stopped() {
			r.interrupt(r.active, policy.Refuse(policy.Stopped, "it was stopped"))
		}
		if r.takeDue(ctx) {
			horizon = max(r.hold, exitTime)
		}
		if r.handOver(ctx) {
			return false
		}
		waiting := r.startQueued(ctx)
		next := r.untilDue()
		idle := !waiting && len(r.active) == 0 && r.resign()
		if r.courier.idle() && idle && r.woken.IsZero() && next > horizon {
			return true
		}
		pause := poll.next()
		if idle && !r.woken.IsZero() {
			// Hundreds may be waiting for one apply, and must leave it the processor.
			pause = max(pause, min(now().Sub(r.woken)/8, longestPause))
		}
		select {
		case done := <-r.ended:
			r.settle(ctx, done)
			poll = poller{}
		case <-r.courier.rested():
		case <-time.After(min(pause, next)):
		case <-ctx.Done():
		}
	}
	for len(r.active) > 0 {
		r.settle(ctx, <-r.ended)
	}
	return true
}

// resign withdraws the wake file and then looks at the queue once more, which is
// the runner's half of [queue.Desk.Summon]. It reports whether that is empty.
func (r *runner) resign() bool {
	if !r.dir.Wanted() {
		return true
	}
	r.Warn(r.dir.SetWanted(false))
	next, err := r.Store.Next(r.ref, r.spent...)
	if next != nil || err != nil { // with the store in trouble, the keeper tries later
		r.Warn(r.dir.SetWanted(true))
	}
	return next == nil
}
