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
	// earlyWakeup is how much too soon a wake-up may come.
	earlyWakeup = 2 * time.Second
	// longestPause is how late a runner may notice that a long apply has ended.
	longestPause = 3 * time.Second
)

// serve runs a job until it has nothing due, queued or running. It reports false
// if it has handed the rest over.
func (r *runner) serve(ctx context.Context, first bool) bool {
	requested := r.dir.TakeKick() || r.dir.WakeRequested()
	defer r.dir.TakeKick()
	r.recover(ctx)
	if !r.unsaved {
		r.loadLedger()
	}
	horizon := max(r.hold, exitTime)
	if first && !requested && !r.isDue() {
		if r.Backend.StartedByHand(ctx, r.ref) {
			r.Warn(r.dir.SetStopped(false))
			r.enqueue(queue.NewRun(r.file, store.Request{Cause: store.ByTrigger}))
		} else {
			horizon = max(horizon, earlyWakeup)
		}
	}

	var poll poller
	for ctx.Err() == nil && r.reloadJob() && !r.file.Service.Continuous() {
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
		idle := !waiting && len(r.active) == 0 && r.clearWakeRequest()
		if r.outbox.idle() && idle && r.dueSeenAt.IsZero() && next > horizon {
			return true
		}
		pause := poll.next()
		if idle && !r.dueSeenAt.IsZero() {
			// Hundreds may be waiting for one apply, and must leave it the processor.
			pause = max(pause, min(now().Sub(r.dueSeenAt)/8, longestPause))
		}
		select {
		case done := <-r.ended:
			r.finish(ctx, done)
			poll = poller{}
		case <-r.outbox.drained():
		case <-time.After(min(pause, next)):
		case <-ctx.Done():
		}
	}
	for len(r.active) > 0 {
		r.finish(ctx, <-r.ended)
	}
	return true
}

// clearWakeRequest withdraws the wake file and then looks at the queue once more, which is
// the runner's half of [queue.Queue.EnsureRunner]. It reports whether that is empty.
func (r *runner) clearWakeRequest() bool {
	if !r.dir.WakeRequested() {
		return true
	}
	r.Warn(r.dir.SetWakeRequested(false))
	next, err := r.Store.Next(r.ref, r.started...)
	if next != nil || err != nil { // with the store in trouble, the keeper tries later
		r.Warn(r.dir.SetWakeRequested(true))
	}
	return next == nil
}
