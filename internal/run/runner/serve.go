package runner

import (
	"cmp"
	"context"
	"reflect"
	"time"

	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

const (
	// exitTime is about how long a scheduler takes to see that a runner is gone.
	// A wake-up within it could be lost, so the runner stays for that due time.
	exitTime = 200 * time.Millisecond
	// earlyWakeup is how much too soon a wake-up may come.
	earlyWakeup = 2 * time.Second
	// longestPause is how late a runner may notice that a long apply has ended, or the store is back.
	longestPause = 3 * time.Second
)

// serve runs a job until it has nothing due, waiting or running, or until it hands
// the rest over to a new runner.
func (r *runner) serve(ctx context.Context, first bool) (handedOver bool) {
	requested := r.dir.TakeKick() || r.dir.WakeRequested()
	defer r.dir.TakeKick()
	// The runner stays for a due time that is within the horizon.
	horizon := max(r.hold, exitTime)
	if first && !requested && !r.isDue() {
		if r.Backend.StartedByHand(ctx, r.ref) {
			r.Warn(r.dir.SetStopped(false))
			r.enqueue(store.Request{Cause: store.ByTrigger})
		} else {
			horizon = max(horizon, earlyWakeup)
		}
	}

	for polls := 0; !r.isDaemon(); polls++ {
		if r.canHandOver() {
			r.handOver(ctx)
			return true
		}
		r.followPaths(ctx)
		wait, s := r.advance(ctx)
		if s == nil {
			break
		}
		if r.last != nil {
			horizon = max(r.hold, exitTime)
		}
		untilDue := untilDue(s, wait)
		idle := r.isIdle(wait)
		dueSoon := wait.ForApply || untilDue <= horizon
		if idle {
			mayExit, again := r.rest(ctx, dueSoon)
			if again {
				continue
			} else if mayExit && !dueSoon && r.workers.Idle() {
				return false
			}
		}

		pause := poll.Pause(polls)
		if onlyPatient := r.active == 0 && (wait.NextLook > 0 || wait.Unmet != ""); onlyPatient {
			pause = min(cmp.Or(wait.NextLook, patientPoll), patientPoll)
		}
		if idle && wait.ForApply {
			// Hundreds may be waiting for one apply, and must leave it the processor.
			pause = max(pause, min(s.Now.Wall.Sub(s.WokenAt)/8, longestPause))
		}
		if event := r.workers.Wait(ctx, min(pause, untilDue)); event != nil {
			r.handle(ctx, event)
			polls = -1
		}
	}
	r.drain(ctx)
	return false
}

// drain waits for the runs in progress, and leaves what is left to the next runner.
func (r *runner) drain(ctx context.Context) {
	for r.active > 0 || r.process.Check.Running {
		r.handle(ctx, r.workers.Wait(context.WithoutCancel(ctx), forever))
	}
	if r.storeTrouble.err != nil {
		r.sync(context.WithoutCancel(ctx), false)
	}
	r.save(true)
}

// enqueue adds a run of the runner's own, which needs no store in order to start.
func (r *runner) enqueue(request store.Request) {
	s, _ := r.snapshot()
	entry := s.Self.NewEntry(request, s.Now.Wall)
	entry.Run.ID = r.NewID(entry.Run.ID)
	r.put(entry)
	r.requestWake()
	r.save(true)
}

func untilDue(s *admit.Snapshot, wait admit.Wait) time.Duration {
	self, now := &s.Self, s.Now.Wall
	next := self.Timetable.Next(self.Ledger, now, self.Busy(now))
	never := next.IsZero() || !self.File.Service.Enabled
	if never || wait.ForApply {
		return forever
	}
	return max(next.Sub(now), time.Millisecond)
}

func (r *runner) isIdle(wait admit.Wait) bool {
	return wait.For == "" && r.active == 0 && !r.process.Check.Running && !r.watcher.settling
}

// rest is for a runner that has nothing to do. It gives up the wake request, or if the
// store is down leaves one, so that another runner comes for what the account holds.
func (r *runner) rest(ctx context.Context, dueSoon bool) (mayExit, again bool) {
	if r.storeTrouble.err != nil && !dueSoon {
		r.sync(ctx, false) // it delays nothing now
		again = r.storeTrouble.err == nil
	}
	r.save(true)
	if err := r.storeTrouble.err; err != nil {
		if !dueSoon || r.storeTrouble.lasting(r.Clock.Now()) {
			r.Warn(err)
		}
		return r.requestWake() && !r.unsaved, false
	}
	if again || !r.dir.WakeRequested() {
		return !r.unsaved, again
	}
	account, err := r.Rest(ctx, r.file, r.account, func(s *admit.Snapshot) bool {
		s.Applying = true // a due time has its own wake-up
		r.complete(s)
		wait, waits := admit.Next(s).(admit.Wait)
		again = !waits || !r.isIdle(wait)
		return !again
	})
	r.synced(ctx, account, err)
	return !r.unsaved, again || err != nil
}

// canHandOver reports whether an apply has changed what only a new process can get,
// and this one can exit with nothing lost. Without a handover, a runner that is
// never idle would keep its old limits and sandbox for good.
func (r *runner) canHandOver() bool {
	r.reloadJob()
	// The unit's old settings may be what shuts it out, and then it can never save what it knows.
	needed := r.active > 0 || r.process.Check.Running || r.unsaved && !r.shutOut
	if needed || !r.outdated() {
		return false
	}
	// An apply that is under way may not have told the scheduler yet, or may be undone.
	reloaded := r.dir.UnlessApplying(r.reloadJob)
	return reloaded && r.outdated() && (r.requestWake() || r.shutOut)
}

// handOver has another runner take the place of this one, which must then exit.
func (r *runner) handOver(ctx context.Context) {
	r.workers.HandOver()
	r.Warn(r.EnsureRunner(ctx, r.ref))
}

// outdated reports whether the settings that the unit applies have changed since the start.
func (r *runner) outdated() bool {
	unitSettings := func(s *schema.Service) schema.Service {
		return schema.Service{
			User: s.User, Limits: s.Limits, Sandbox: s.Sandbox,
			Systemd: s.Systemd, Launchd: s.Launchd, Schtasks: s.Schtasks,
		}
	}
	return !reflect.DeepEqual(unitSettings(&r.startedWith.Service), unitSettings(&r.file.Service))
}
