package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// dependency follows a service that a run requires or wants.
type dependency struct {
	// run is the run of a job that is awaited.
	run *store.Run
	// startRequestedAt is when the service was told to start.
	startRequestedAt time.Time
	// Once done, err is how it went.
	done bool
	err  error
}

// startDependency starts another service, once, and returns nil when it has run well or
// is up, a [waitError] until then, or why it failed.
func (r *runner) startDependency(ctx context.Context, a *admission, id string) error {
	if a.dependencies[id] == nil {
		a.dependencies[id] = new(dependency)
	}
	dep := a.dependencies[id]
	if dep.done {
		return dep.err
	}
	other, err := r.Job(r.sibling(id))
	switch {
	case err != nil:
		err = errNotInstalled
	case other.Service.Continuous():
		err = r.requireDaemon(ctx, dep, other)
	case r.isDaemon() && r.last != nil:
		// A restart after a crash does not repeat a migration.
	default:
		err = r.requireJob(ctx, a, dep, other)
	}
	if isWait(err) {
		if r.hasOrExpectsRunner(a, r.sibling(id)) {
			return err
		}
		err = errors.New("the scheduler did not start it")
	}
	dep.done, dep.err = true, err
	return err
}

func (r *runner) requireDaemon(ctx context.Context, dep *dependency, other *job.File) error {
	dir := r.Dir(other.Ref())
	state, alive := dir.Daemon(), dir.Alive()
	starting := state.Phase == store.PhaseWaiting || state.Phase == store.PhaseStarting
	failedSinceRequest := state.Phase != store.PhaseDown && state.Detail != "" &&
		state.Changed.After(dep.startRequestedAt)
	switch {
	case !other.Service.Enabled:
		return errors.New("it is disabled")
	case alive && state.Phase == store.PhaseUp:
		return nil
	case alive && state.Phase == store.PhaseUnhealthy:
		return errors.New("it is unhealthy")
	case alive && starting:
		if dep.startRequestedAt.IsZero() {
			dep.startRequestedAt = state.Changed
		}
	case dep.startRequestedAt.IsZero():
		dep.startRequestedAt = time.Now()
		if err := r.StartDaemon(ctx, other.Ref()); err != nil {
			return err
		}
	case dir.Stopped():
		return errors.New("it was stopped")
	case failedSinceRequest:
		return fmt.Errorf("it did not come up: %s", state.Detail)
	case time.Since(dep.startRequestedAt) > runnerStartTimeout+other.Service.Lifecycle.StartTimeout.Std():
		return errors.New("it did not come up")
	}
	return waitError(other.Service.ID)
}

func (r *runner) requireJob(ctx context.Context, a *admission, dep *dependency, other *job.File) (err error) {
	switch {
	case dep.run != nil:
		if dep.run.Running() {
			r.RecoverIfNoRunner(ctx, other.Ref())
		}
		dep.run, err = r.Store.Refresh(dep.run)
	case r.otherIsDue(a, other): // its scheduled run will do
		if dep.startRequestedAt.IsZero() {
			dep.startRequestedAt = time.Now()
			err = r.EnsureRunner(ctx, other.Ref())
		}
		return cmp.Or[error](err, waitError(other.Service.ID))
	default:
		dep.run, err = r.findOrSubmit(ctx, a, other)
	}
	switch {
	case err != nil:
		return err
	case dep.run.Outcome == "":
		return waitError(other.Service.ID)
	case dep.run.Reason == policy.Condition:
		return nil // it found nothing to do, as a first-time setup does the second time
	}
	return runError(dep.run)
}

// findOrSubmit returns a run of another service that will do: one under way, one that
// began since this one's time came, or else a new one.
func (r *runner) findOrSubmit(ctx context.Context, a *admission, other *job.File) (*store.Run, error) {
	if run := r.inFlight(ctx, a, other); run != nil {
		return run, nil
	}
	since := cmp.Or(a.run.Due, a.began)
	summary, _ := r.Store.Summary(other.Ref())
	if summary.Last != nil && summary.Last.StartedAt.After(since) {
		return summary.Last, nil
	}
	if err := r.Dir(other.Ref()).SetStopped(false); err != nil {
		return nil, err
	}
	request := store.Request{Cause: store.ByDependency, Caller: r.ref.Service, Priority: a.run.Priority}
	run, err := r.Submit(other, request)
	if err == nil && run.Outcome == "" {
		err = r.EnsureRunner(ctx, other.Ref())
	}
	return run, err
}
