package operate

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Start brings daemons up and waits for that. A job that was stopped follows its
// schedule again; any other gets one run.
func (o Operator) Start(ctx context.Context, refs []backends.Ref) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		if dir := o.Dir(f.Ref()); dir.Stopped() && isScheduledJob(f) {
			o.Publisher.Publish(f, report.Activity{Event: "started"})
			detail := "its schedule is " + job.Describe(f.Service.Schedule)
			err := dir.SetStopped(false)
			if err == nil && job.Watched(f.Service.Schedule) != nil {
				o.Warn(o.Kick(ctx, f.Ref())) // for what has changed meanwhile
			}
			return Change{Action: "started", Changed: true, Detail: detail}, err
		}
		return o.start(ctx, f)
	})
}

func isScheduledJob(f *job.File) bool { return len(f.Service.Schedule) > 0 && !f.Service.Continuous() }

func (o Operator) start(ctx context.Context, f *job.File) (Change, error) {
	change := Change{Action: "started", Changed: true}
	if !f.Service.Continuous() {
		run, err := o.Trigger(ctx, f.Ref(), store.Request{})
		if err == nil {
			change.Detail = "queued run " + run.ID.String()
		}
		return change, err
	}

	dir, since := o.Dir(f.Ref()), time.Now()
	if state := dir.Daemon(); dir.Alive() && !dir.Stopped() {
		switch state.Phase {
		case store.PhaseUp, store.PhaseUnhealthy:
			return Change{Action: "started"}, nil
		case store.PhaseStarting:
			since = state.Started.Add(-time.Nanosecond)
		}
	}
	if err := dir.SetStopped(false); err != nil {
		return change, err
	}
	if refusal := o.Refusal(f); refusal != nil {
		if f.Service.Enabled { // its runner waits for the refusal to end
			o.Warn(o.StartDaemon(ctx, f.Ref()))
		}
		return change, notStarted(f, refusal)
	}
	if err := o.StartDaemon(ctx, f.Ref()); err != nil {
		return change, err
	}
	if err := queue.AwaitUp(ctx, f, since); err != nil {
		return change, err
	}
	if state := dir.Daemon(); state.Phase == store.PhaseHeld {
		return change, notStarted(f, &policy.Refusal{Reason: state.Reason, Detail: state.Detail})
	}
	o.Publisher.Publish(f, report.Activity{Event: "started"})
	return change, nil
}

func notStarted(f *job.File, why *policy.Refusal) error {
	err := problem.New(problem.Service, "%s did not start (%s): %s", f.Service.ID, why.Reason, why.Detail)
	if why.Reason == policy.Disabled || why.Reason == policy.Condition {
		return err
	}
	return err.Remedy("Resume it.", "svcplan resume "+f.Ref().String())
}

// Stop ends the services' runs, queued ones too, and keeps them down until
// [Operator.Start]. Daemons that require a stopped daemon are stopped before it.
func (o Operator) Stop(ctx context.Context, refs []backends.Ref) ([]Change, error) {
	ended, refs, err := o.stopRemoved(ctx, refs)
	if err != nil {
		return ended, err
	}
	changes, err := o.each(o.withDependents(refs), func(f *job.File) (Change, error) {
		dir := o.Dir(f.Ref())
		change := Change{Action: "stopped", Changed: !dir.Stopped() || dir.Alive()}
		if !slices.Contains(refs, f.Ref()) {
			change.Detail = "it requires what was stopped"
		} else if isScheduledJob(f) {
			change.Detail = "it will not run until `svcplan start " + f.Service.ID + "`"
		}
		if err := o.stop(ctx, f); err != nil {
			return change, err
		}
		if change.Changed {
			o.Publisher.Publish(f, report.Activity{Event: "stopped"})
		}
		return change, nil
	})
	return append(ended, changes...), err
}

// stopRemoved ends the last runs of those services that are no longer installed, and returns the others.
func (o Operator) stopRemoved(ctx context.Context, refs []backends.Ref) (_ []Change, others []backends.Ref, _ error) {
	changes := []Change{}
	for _, ref := range refs {
		if _, err := o.Job(ref); !errors.Is(err, fs.ErrNotExist) || !o.Dir(ref).Alive() {
			others = append(others, ref)
			continue
		}
		if err := o.Backend.Stop(ctx, ref); err != nil {
			return changes, nil, err
		}
		if o.Dir(ref).Alive() {
			return changes, nil, problem.New(problem.Service, "%s was removed, and its run is untracked", ref).
				Remedy("Let it finish, or end its `svcplan run` process.")
		}
		changes = append(changes, Change{Ref: ref, Action: "stopped", Changed: true, Detail: "it had been removed"})
	}
	return changes, others, nil
}

func (o Operator) stop(ctx context.Context, f *job.File) error {
	dir := o.Dir(f.Ref())
	wasStopped := dir.Stopped()
	if err := dir.SetStopped(true); err != nil {
		return err
	}
	o.Warn(o.Drain(ctx, f.Ref(), store.Cancelled, policy.Refuse(policy.Stopped, "it was stopped")))
	if f.Service.Continuous() {
		if err := o.Backend.Stop(ctx, f.Ref()); err != nil {
			return errors.Join(err, dir.SetStopped(wasStopped))
		}
	}
	// A job's runner sees the stop marker by itself, even one that the scheduler no longer tracks.
	return o.awaitStop(ctx, f)
}

func (o Operator) awaitStop(ctx context.Context, f *job.File) error {
	deadline := time.Now().Add(job.StopTime(&f.Service) + 30*time.Second)
	for {
		if noRunner, err := o.RecoverIfNoRunner(ctx, f.Ref()); noRunner {
			o.Warn(err)
			return nil
		}
		if !f.Service.Continuous() && !o.isRunning(f) {
			return nil // a job's runner may stay, as long as nothing runs
		}
		if time.Now().After(deadline) || ctx.Err() != nil {
			return cmp.Or[error](ctx.Err(), problem.New(problem.Service, "%s is still running", f.Service.ID).
				Remedy("Its runner does not answer. `svcplan logs "+f.Service.ID+"` may say why."))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// Restart stops and starts the services, and the running daemons that require them.
// A job gets one new run. If that would be refused, nothing is stopped.
func (o Operator) Restart(ctx context.Context, refs []backends.Ref) ([]Change, error) {
	if _, err := o.each(refs, o.checkNewRun); err != nil {
		return []Change{}, err
	}
	order := o.withDependents(refs)
	_, err := o.each(order, func(f *job.File) (Change, error) { return Change{}, o.stop(ctx, f) })
	slices.Reverse(order)
	for _, ref := range order { // whatever fails from here on, none is down on purpose
		err = cmp.Or(err, o.Dir(ref).SetStopped(false))
	}
	changes, failure := o.each(order, func(f *job.File) (Change, error) {
		change, err := o.start(ctx, f)
		change.Action, change.Changed = "restarted", true
		return change, err
	})
	for _, ref := range order[min(len(changes)+1, len(order)):] {
		if o.isDaemon(ref) { // its runner waits for what failed
			o.Warn(o.StartDaemon(ctx, ref))
		}
	}
	return changes, cmp.Or(err, failure)
}

// checkNewRun returns the error that a trigger of a job would, and changes nothing.
func (o Operator) checkNewRun(f *job.File) (Change, error) {
	if f.Service.Continuous() {
		return Change{}, nil
	}
	if refusal := o.Refusal(f); refusal != nil {
		return Change{}, RunError(&store.Run{Ref: f.Ref(), Result: store.ResultOf(store.Skipped, refusal)})
	}
	_, err := o.Read(f.Ref(), nil) // a store that is down would take no run
	return Change{}, err
}

func (o Operator) isDaemon(ref backends.Ref) bool {
	f, err := o.Job(ref)
	return err == nil && f.Service.Continuous()
}

func (o Operator) isLiveDaemon(ref backends.Ref) bool { return o.isDaemon(ref) && o.Dir(ref).Alive() }

// withDependents returns refs, each daemon after the live daemons that require it.
func (o Operator) withDependents(refs []backends.Ref) (order []backends.Ref) {
	seen := map[backends.Ref]bool{}
	var visit func(backends.Ref)
	visit = func(ref backends.Ref) {
		if seen[ref] {
			return
		}
		seen[ref] = true
		if services := o.Index(ref.Project).Services; o.isDaemon(ref) {
			for _, id := range slices.Sorted(maps.Keys(services)) {
				other := backends.Ref{Project: ref.Project, Service: id}
				if slices.Contains(services[id].Requires, ref.Service) && o.isLiveDaemon(other) {
					visit(other)
				}
			}
		}
		order = append(order, ref)
	}
	for _, ref := range refs {
		visit(ref)
	}
	return order
}

// isRunning goes by the run folder, which answers whatever the store does.
func (o Operator) isRunning(f *job.File) bool {
	dir := o.Dir(f.Ref())
	account, _, _ := dir.Account()
	running := func(entry store.Entry) bool { return entry.Run.Running() }
	return slices.ContainsFunc(account.Entries, running) || len(dir.Traces()) > 0
}
