package runner

import (
	"context"
	"maps"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// advance takes one step after another until there is none, and returns the wait and the
// snapshot that it was decided on. It returns no snapshot if the job file is gone, or ctx has ended.
func (r *runner) advance(ctx context.Context) (admit.Wait, *admit.Snapshot) {
	if r.storeTrouble.mayRetry(r.Clock.Now()) {
		r.sync(ctx, true)
	}
	// justTook lets a due time that can start at once do so with one write of the account.
	justTook := false
	for ctx.Err() == nil {
		s, behind := r.snapshot()
		if r.removed {
			break
		}
		step := admit.Next(s)
		_, starts := step.(admit.Start)
		if justTook && !starts {
			r.requestWake()
			r.save(true)
		}
		justTook = false
		if behind && !starts && r.storeTrouble.err == nil {
			r.sync(ctx, true)
			continue
		}
		switch step := step.(type) {
		case admit.Take:
			r.take(step)
			justTook = true
		case admit.Update:
			r.update(step.Entry)
		case admit.Check:
			r.requestWake()
			r.process.Check = admit.CheckState{Run: step.Run, Began: s.Now, Running: true}
			r.workers.Check(ctx, r.file)
		case admit.Hold:
			r.holdRun(step)
		case admit.Relay:
			r.relay(step)
		case admit.Start:
			r.start(ctx, step, s.StoreDown)
		case admit.Interrupt:
			r.process.Interrupted[step.Run] = true
			r.workers.Interrupt(step.Run, step.Why)
		case admit.Require:
			r.require(ctx, step)
		case admit.Recover:
			_, err := r.RecoverIfNoRunner(ctx, r.sibling(step.Service))
			r.synced(ctx, r.account, err)
		case admit.Wait:
			r.wait(ctx, step, s)
			return step, s
		}
	}
	if justTook {
		r.requestWake()
		r.save(true)
	}
	return admit.Wait{}, nil
}

// snapshot reads the job file and the stored state, and adds what this process knows.
func (r *runner) snapshot() (s *admit.Snapshot, behind bool) {
	r.reloadJob()
	s, behind, _ = r.Snapshot(r.file, r.account)
	due := s.IsDue()
	if !due {
		r.process.WokenAt = time.Time{}
	} else if r.process.WokenAt.IsZero() {
		r.process.WokenAt = s.Now.Wall
	}
	applyMatters := due || len(s.Others) > 0 || !r.file.Service.Enabled
	if applyMatters {
		// A job file that is read while no apply is under way is one that took effect.
		settled := r.dir.UnlessApplying(r.reloadJob)
		s.Applying = !settled || r.file != s.Self.File
	}

	maps.DeleteFunc(r.process.NoRunnerSince, func(id string, _ policy.Instant) bool {
		other, matters := s.Others[id]
		return !matters || other.Alive
	})
	r.complete(s)
	return s, behind
}

// complete adds to a snapshot what this process knows.
func (r *runner) complete(s *admit.Snapshot) {
	r.process.Restarting = r.isDaemon() && r.last != nil
	s.Process = r.process
	s.StoreDown = s.StoreDown || r.storeTrouble.err != nil
}

func (r *runner) sibling(id string) backends.Ref {
	return backends.Ref{Project: r.ref.Project, Service: id}
}

func (r *runner) take(step admit.Take) {
	if step.Jitter > 0 {
		step.Entry.Run.NotBefore = step.Entry.Run.QueuedAt.Add(r.Clock.Random(step.Jitter))
	}
	step.Entry.Run.ID = r.NewID(step.Entry.Run.ID)
	r.account.Ledger = step.Ledger
	r.process.WokenAt = time.Time{}
	r.put(step.Entry)
	if step.StandIn != nil {
		r.put(*step.StandIn)
	}
}

func (r *runner) update(entry store.Entry) {
	if entry.Run.Outcome != "" {
		r.lastSkip = &entry.Run
		r.account.Ledger = r.account.Ledger.Ended(r.Clock.Now())
	}
	r.put(entry)
	r.requestWake()
	r.save(false)
}

// start launches a run once its start is on the disk, so that no runner can start it again.
func (r *runner) start(ctx context.Context, step admit.Start, storeDown bool) {
	key := step.Entry.Key()
	if storeDown {
		r.put(step.Entry)
		r.requestWake()
	} else {
		account, err := r.Claim(ctx, r.file, r.account, step, func(s *admit.Snapshot) admit.Step {
			s.Applying = true // a due time can wait for the next step
			r.complete(s)
			return admit.Next(s)
		})
		r.storeTrouble.note(err, r.Clock)
		r.account, r.unsaved = account, true
	}
	entry := r.account.Find(key)
	if entry == nil || !entry.Run.Running() {
		r.requestWake()
		r.save(true)
		return
	}
	if r.file.Service.Reruns() {
		r.requestWake() // or a crash of this runner would go unnoticed until the next due time
	}
	r.takeChange(&entry.Run)
	// Before a rerun, the end of the run that it repeats must be safe even from the loss of the store.
	r.save(entry.Own || entry.Run.Cause == store.ByRerun)
	checked := r.process.Check.Done && r.process.Check.Run == key
	if checked {
		r.process.Check = admit.CheckState{}
	}
	r.active++
	r.workers.Launch(ctx, r.file, key, entry.Run, checked)
}

// require starts another service for a run, and notes what the run is to wait for.
func (r *runner) require(ctx context.Context, step admit.Require) {
	ref := r.sibling(step.Service)
	other, err := r.Job(ref)
	if err != nil {
		return // the next snapshot has it as not installed
	}
	need := store.Need{Asked: r.Clock.Now()}
	if other.Service.Continuous() {
		r.Warn(r.StartDaemon(ctx, ref))
	} else {
		request := store.Request{Cause: store.ByDependency, Caller: r.ref.Service, Priority: step.Entry.Run.Priority}
		run, err := r.Submit(ctx, other, request)
		if err != nil {
			r.synced(ctx, r.account, err)
			return
		}
		need = store.Need{Run: run.ID}
		delete(r.process.NoRunnerSince, step.Service) // so that the wait for it begins with a kick
	}
	r.update(admit.WithNeed(step.Entry, step.Service, need))
}

// wait does what a run that has to wait needs: a runner for itself should this one die,
// and for the services that it waits for. A check's answer does not outlast it.
func (r *runner) wait(ctx context.Context, step admit.Wait, s *admit.Snapshot) {
	if r.process.Check.Done {
		r.process.Check = admit.CheckState{}
	}
	if step.For != "" {
		r.requestWake()
	}
	for _, id := range step.Awaited {
		other := s.Others[id]
		if _, seen := r.process.NoRunnerSince[id]; other.Alive || seen {
			continue
		}
		r.process.NoRunnerSince[id] = s.Now
		if step.Required && !other.File.Service.Continuous() {
			r.Warn(r.EnsureRunner(ctx, r.sibling(id)))
		}
	}
}

// handle takes note of what a worker has to say.
func (r *runner) handle(ctx context.Context, event Event) {
	switch event := event.(type) {
	case Checked:
		r.process.Check.Running = false
		r.process.Check.Done = ctx.Err() == nil // a check that was cut short proves nothing
		r.process.Check.Refusal = event.Refusal
	case Ended:
		r.finish(ctx, event)
	}
}

// finish puts the end of a run in the account, and then in the store.
func (r *runner) finish(ctx context.Context, event Ended) {
	now := r.Clock.Now()
	entry := *r.account.Find(event.Run)
	entry.Run.End(event.Report.Result, now.Wall)
	// Not every shutdown leaves it to the runner to signal the job.
	signalledToo := entry.Run.Reason == policy.Signalled && ctx.Err() != nil && r.file.Service.Reruns()
	entry.Run.Unintended = (entry.Run.Outcome == store.Cancelled || signalledToo) && !r.meantToEnd(event.Run)
	entry.Output = event.Report.Output
	r.active--
	r.watcher.runEnded(now)
	r.last = &entry.Run
	delete(r.process.Interrupted, event.Run)
	r.traces = append(r.traces, entry.Run.ID)
	r.account.Ledger = r.account.Ledger.Ended(now)
	r.put(entry)
	r.save(false)
	r.sync(context.WithoutCancel(ctx), true)
}

// meantToEnd reports whether svcplan has asked for the end of a run, as a shutdown has not.
func (r *runner) meantToEnd(key store.Key) bool {
	r.reloadJob()
	return r.process.Interrupted[key] || r.dir.Stopped() || r.isDaemon() || r.removed
}
