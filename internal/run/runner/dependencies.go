package runner

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	// runnerStartTimeout is how long to wait for a service that has work but no runner.
	runnerStartTimeout = 30 * time.Second
	// maxYield is how long a waiting run lets newer work of another service go
	// first. Without a limit, a service that is never idle would starve it.
	maxYield = time.Minute
)

var errNotInstalled = errors.New("it is not installed")

// checkDependencies returns nil once the run may go on, or a [waitError] or a [policy.Refusal].
func (r *runner) checkDependencies(ctx context.Context, a *admission) error {
	svc := &r.file.Service
	var pending error
	for _, id := range slices.Concat(svc.Requires, svc.Wants) {
		err := r.startDependency(ctx, a, id)
		if isWait(err) {
			pending = cmp.Or(pending, err)
		} else if err != nil && slices.Contains(svc.Requires, id) {
			return policy.Refuse(policy.Dependency, "requires %s: %v", id, err)
		}
	}
	if pending != nil {
		return pending
	}
	for _, id := range slices.Concat(svc.After, svc.DependsOn) {
		other, err := r.Job(r.sibling(id))
		if err != nil || !r.isBusy(ctx, a, other) {
			continue
		}
		if r.hasOrExpectsRunner(a, other.Ref()) {
			return waitError(id)
		}
	}
	for _, id := range svc.DependsOn {
		if err := r.checkSucceeded(id); err != nil {
			return policy.Refuse(policy.Dependency, "depends on %s: %v", id, err)
		}
	}
	return nil
}

func (r *runner) sibling(id string) backends.Ref {
	return backends.Ref{Project: r.ref.Project, Service: id}
}

// hasOrExpectsRunner reports whether a service has a runner, or may be about to get one.
func (r *runner) hasOrExpectsRunner(a *admission, ref backends.Ref) bool {
	if r.Dir(ref).Alive() {
		delete(a.noRunnerSince, ref.Service)
		return true
	}
	if a.noRunnerSince[ref.Service].IsZero() {
		a.noRunnerSince[ref.Service] = time.Now()
	}
	return time.Since(a.noRunnerSince[ref.Service]) < runnerStartTimeout
}

// isBusy reports whether another service is due, queued, running or still starting.
func (r *runner) isBusy(ctx context.Context, a *admission, other *job.File) bool {
	if other.Service.Continuous() {
		return r.isStarting(other)
	}
	return r.otherIsDue(a, other) || r.inFlight(ctx, a, other) != nil
}

// isStarting reports whether a daemon that should be up has yet to come up in this boot.
func (r *runner) isStarting(daemon *job.File) bool {
	dir := r.Dir(daemon.Ref())
	if !daemon.Service.Enabled || dir.Stopped() {
		return false
	}
	state := dir.Daemon()
	switch state.Phase {
	case store.PhaseWaiting, store.PhaseStarting, store.PhaseDown:
		return true
	}
	return state.Boot != lastBoot().ID
}

// otherIsDue must be asked before inFlight, since a due time becomes a queued
// run and never the reverse. During an apply nothing counts as due: it will not
// run until the apply ends, which may be waiting for this very service.
func (r *runner) otherIsDue(a *admission, other *job.File) (isDue bool) {
	dir := r.Dir(other.Ref())
	off := !other.Service.Enabled || dir.Stopped()
	if off || now().After(a.began.Add(maxYield)) {
		return false
	}
	dir.UnlessApplying(func() {
		ledger, _ := dir.Ledger()
		due, _ := r.timetable(other).Take(ledger, now(), now(), false)
		isDue = due != nil && !due.Missed
	})
	return isDue
}

// inFlight returns the oldest queued or running run of another service, or nil.
func (r *runner) inFlight(ctx context.Context, a *admission, other *job.File) *store.Run {
	run, err := r.Store.Oldest(other.Ref())
	if run != nil && run.Running() {
		if recovered := r.RecoverIfNoRunner(ctx, other.Ref()); recovered {
			run, err = r.Store.Oldest(other.Ref())
		}
	}
	r.Warn(err)
	if run == nil || run.QueuedAt.After(a.began.Add(maxYield)) {
		return nil
	}
	return run
}

// checkSucceeded returns why another service cannot be depended on, or nil.
func (r *runner) checkSucceeded(id string) error {
	other, err := r.Job(r.sibling(id))
	if err != nil {
		return errNotInstalled
	}
	if other.Service.Continuous() {
		dir := r.Dir(other.Ref())
		if dir.Daemon().Phase != store.PhaseUp || !dir.Alive() {
			return errors.New("it is not up")
		}
		return nil
	}
	summary, err := r.Store.Summary(other.Ref())
	if err != nil {
		r.Warn(err)
		return nil // bookkeeping never stops a job
	}
	latest := summary.Last
	// A skip for being busy does not count: the run that it was busy with does.
	if skip := summary.LastSkip; skip != nil && !skip.Reason.Busy() {
		if latest == nil || skip.EndedAt.After(latest.EndedAt) {
			latest = skip
		}
	}
	if latest == nil {
		return errors.New("it has never run")
	}
	return runError(latest)
}

// runError returns nil for a run that ended well, and else how it ended.
func runError(run *store.Run) error {
	switch {
	case run.Outcome.Good():
		return nil
	case run.Outcome == store.Failed:
		return errors.New("it " + run.Describe())
	}
	return errors.New("it was " + run.Describe())
}
