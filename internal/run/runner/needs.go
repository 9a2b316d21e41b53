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
	// run is the one that is awaited of a job, and roused is when the service was told to start.
	run              *store.Run
	startRequestedAt time.Time
	// Once settled, err is how it went.
	done bool
	err  error
}

// startDependency starts another service, once, and returns nil when it has run well or
// is up, a [waitError] until then, or why it failed.
func (r *runner) startDependency(ctx context.Context, a *admission, id string) error {
	if a.needs[id] == nil {
		a.needs[id] = new(dependency)
	}
	n := a.needs[id]
	if n.done {
		return n.err
	}
	other, err := r.Job(r.sibling(id))
	switch {
	case err != nil:
		err = errNotInstalled
	case other.Service.Continuous():
		err = r.awaitDaemon(ctx, n, other)
	case r.file.Service.Continuous() && r.last != nil:
		// A restart after a crash does not repeat a migration.
	default:
		err = r.awaitJob(ctx, a, n, other)
	}
	if _, waiting := errors.AsType[waitError](err); waiting {
		if r.hasOrExpectsRunner(a, r.sibling(id)) {
			return err
		}
		err = errors.New("the scheduler did not start it")
	}
	n.done, n.err = true, err
	return err
}

func (r *runner) awaitDaemon(ctx context.Context, n *dependency, other *job.File) error {
	dir := r.Dir(other.Ref())
	state, alive := dir.Daemon(), dir.Alive()
	switch {
	case !other.Service.Enabled:
		return errors.New("it is disabled")
	case alive && state.Phase == store.PhaseUp:
		return nil
	case alive && state.Phase == store.PhaseUnhealthy:
		return errors.New("it is unhealthy")
	case alive && (state.Phase == store.PhaseWaiting || state.Phase == store.PhaseStarting):
		if n.startRequestedAt.IsZero() {
			n.startRequestedAt = state.Changed
		}
	case n.startRequestedAt.IsZero():
		n.startRequestedAt = time.Now()
		if err := r.StartDaemon(ctx, other.Ref()); err != nil {
			return err
		}
	case dir.Stopped():
		return errors.New("it was stopped")
	case state.Phase != store.PhaseDown && state.Changed.After(n.startRequestedAt) && state.Detail != "":
		return fmt.Errorf("it did not come up: %s", state.Detail)
	case time.Since(n.startRequestedAt) > runnerStartTimeout+other.Service.Lifecycle.StartTimeout.Std():
		return errors.New("it did not come up")
	}
	return waitError(other.Service.ID)
}

func (r *runner) awaitJob(ctx context.Context, a *admission, n *dependency, other *job.File) (err error) {
	if n.run == nil {
		if r.otherIsDue(a, other) { // its own run will do
			if n.startRequestedAt.IsZero() {
				n.startRequestedAt, err = time.Now(), r.EnsureRunner(ctx, other.Ref())
			}
			return cmp.Or[error](err, waitError(other.Service.ID))
		}
		n.run, err = r.runOf(ctx, a, other)
	} else {
		if n.run.Running() {
			r.RecoverIfNoRunner(ctx, other.Ref())
		}
		n.run, err = r.Store.Refresh(n.run)
	}
	switch {
	case err != nil:
		return err
	case n.run.Outcome == "":
		return waitError(other.Service.ID)
	case n.run.Reason == policy.Condition:
		return nil // it found nothing to do, as a first-time setup does the second time
	}
	return runError(n.run)
}

// runOf returns a run of another service that will do: one under way, one that
// began since this one's time came, or else a new one.
func (r *runner) runOf(ctx context.Context, a *admission, other *job.File) (*store.Run, error) {
	if run := r.inFlight(ctx, a, other); run != nil {
		return run, nil
	}
	since := cmp.Or(a.run.Due, a.began)
	if summary, _ := r.Store.Summary(other.Ref()); summary.Last != nil && summary.Last.StartedAt.After(since) {
		return summary.Last, nil
	}
	if err := r.Dir(other.Ref()).SetStopped(false); err != nil {
		return nil, err
	}
	run, err := r.Submit(other, store.Request{Cause: store.ByDependency, Caller: r.ref.Service, Priority: a.run.Priority})
	if err == nil && run.Outcome == "" {
		err = r.EnsureRunner(ctx, other.Ref())
	}
	return run, err
}
