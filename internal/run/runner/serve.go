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

// serve runs a job until it has nothing due, queued or running, or until it hands
// the rest over to a new runner.
func (r *runner) serve(ctx context.Context, first bool) (handedOver bool) {
	requested := r.dir.TakeKick() || r.dir.WakeRequested()
	defer r.dir.TakeKick()
	r.recover(ctx)
	if !r.ledgerUnsaved {
		r.loadLedger()
	}
	// The runner stays for a due time that is within the horizon.
	horizon := max(r.hold, exitTime)
	unexplained := first && !requested && !r.isDue()
	if unexplained && r.Backend.StartedByHand(ctx, r.ref) {
		r.Warn(r.dir.SetStopped(false))
		r.enqueue(queue.NewRun(r.file, store.Request{Cause: store.ByTrigger}))
	} else if unexplained {
		horizon = max(horizon, earlyWakeup)
	}

	for polls := 0; ctx.Err() == nil; {
		r.reloadJob()
		if r.removed() || r.isDaemon() {
			break
		}
		if r.dir.Stopped() {
			r.interrupt(r.active, policy.Refuse(policy.Stopped, "it was stopped"))
		}
		if took := r.takeDue(ctx); took {
			horizon = max(r.hold, exitTime)
		}
		if r.canHandOver() {
			r.handOver(ctx)
			return true
		}
		waiting := r.startQueued(ctx)
		untilDue := r.untilDue()
		idle := !waiting && len(r.active) == 0
		if idle {
			idle = r.clearWakeRequest()
		}
		delivered := r.outbox.idle()
		dueSoon := r.waitingForApply() || untilDue <= horizon
		if idle && delivered && !dueSoon {
			return false
		}

		pause := poll.Pause(polls)
		polls++
		if idle && r.waitingForApply() {
			// Hundreds may be waiting for one apply, and must leave it the processor.
			pause = max(pause, min(now().Sub(r.dueSeenAt)/8, longestPause))
		}
		select {
		case done := <-r.ended:
			r.finish(ctx, done)
			polls = 0
		case <-r.outbox.drained():
		case <-time.After(min(pause, untilDue)):
		case <-ctx.Done():
		}
	}
	for len(r.active) > 0 {
		r.finish(ctx, <-r.ended)
	}
	return false
}

// clearWakeRequest removes the wake file and then looks at the queue once more, which
// is the runner's half of [queue.Queue.EnsureRunner].
func (r *runner) clearWakeRequest() (queueIsEmpty bool) {
	if !r.dir.WakeRequested() {
		return true
	}
	r.Warn(r.dir.SetWakeRequested(false))
	next, err := r.Store.Next(r.ref, r.taken...)
	if next != nil || err != nil { // if the store failed, the queue unit tries later
		r.Warn(r.dir.SetWakeRequested(true))
	}
	return next == nil
}
