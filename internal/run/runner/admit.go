package runner

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// admission is how far the run at the head of the queue has come. A run has no
// id only if it could not be stored.
type admission struct {
	run   *store.Run
	began time.Time
	// dependencies follows the services that the run starts first, by id.
	dependencies map[string]*dependency
	// noRunnerSince holds since when each service that it waits for has had no runner.
	noRunnerSince map[string]time.Time
	// env is set once the run has passed its dependencies and conditions.
	env *execute.Env
	// inLane means that the store has the run as waiting for a place.
	inLane bool
}

// waitError is an admission's answer "not yet". It says what the run waits for.
type waitError string

func (w waitError) Error() string { return "waiting for " + string(w) }

func isWait(err error) bool {
	_, waiting := errors.AsType[waitError](err)
	return waiting
}

// startQueued starts or skips as many runs as it can, and reports whether more are queued.
func (r *runner) startQueued(ctx context.Context) (waiting bool) {
	for !waiting && ctx.Err() == nil {
		r.reloadJob()
		if r.removed() {
			break
		}
		run, delayed := r.nextQueued()
		if run == nil {
			r.setAdmission(nil)
			waiting = delayed
			break
		}
		err := r.admit(ctx, run)
		waiting = isWait(err)
	}
	if waiting { // should this runner die, the queue unit will start another
		r.Warn(r.dir.SetWakeRequested(true))
	}
	return waiting
}

// setAdmission returns the admission of run, and gives up that of any other. run may be nil.
func (r *runner) setAdmission(run *store.Run) *admission {
	if old := r.admission; old != nil {
		sameRun := run != nil && old.run.ID == run.ID && old.run.QueuedAt.Equal(run.QueuedAt)
		if sameRun {
			return old
		}
		if old.inLane {
			r.Warn(r.Store.Yield(r.ref))
		}
	}
	r.admission = nil
	if run != nil {
		r.admission = &admission{
			run: run, began: now(),
			dependencies: map[string]*dependency{}, noRunnerSince: map[string]time.Time{},
		}
	}
	return r.admission
}

// admit takes run as far as it can go. It returns nil once the run has started,
// a [waitError], the [policy.Refusal] for which it was skipped, or [store.ErrGone].
func (r *runner) admit(ctx context.Context, run *store.Run) error {
	a := r.setAdmission(run)
	err := r.checkReady(ctx, a)
	if err == nil {
		err = r.claim(ctx, a)
	}
	if ctx.Err() != nil && err != nil {
		return waitError("the next runner") // a check that was cut short proves nothing
	} else if isWait(err) {
		return err
	}
	r.own = slices.DeleteFunc(r.own, func(own *store.Run) bool { return own == a.run })
	r.admission = nil
	if refusal, ok := errors.AsType[*policy.Refusal](err); ok {
		r.skip(a.run, refusal)
	}
	return err
}

func (r *runner) skip(run *store.Run, why *policy.Refusal) {
	queued := run.ID != 0
	run.End(store.ResultOf(store.Skipped, why), now())
	if _, err := r.Finish(r.file, run, queued, nil); err != nil && queued {
		r.taken = append(r.taken, run.ID) // or it would come up again at once
	}
	r.recordEnd()
}

// checkReady checks everything but conflicts and the lane.
func (r *runner) checkReady(ctx context.Context, a *admission) error {
	full := len(r.active) >= r.capacity()
	replaces := a.run.Cause == store.BySchedule && r.file.Service.Concurrency.IfRunning == schema.IfRunningKill
	if full && !replaces {
		return waitError("its previous run")
	}
	if refusal := r.CheckAllowed(r.file, a.run.IgnoreBackoff); refusal != nil {
		return refusal
	}
	if a.env == nil {
		if err := r.checkDependencies(ctx, a); err != nil {
			return err
		}
		env := r.prepare(ctx)
		if refusal := env.CheckConditions(ctx); refusal != nil {
			return refusal
		}
		a.env = env
	}
	if full {
		r.interrupt(r.active[:1], policy.Refuse(policy.Replaced, "the next run was due"))
		return waitError("its previous run")
	}
	return ctx.Err()
}

// capacity is max_instances, but a breaker's probes go one at a time.
func (r *runner) capacity() int {
	limit := r.file.Service.Concurrency.MaxInstances
	if limit <= 1 || len(r.active) == 0 {
		return 1
	}
	summary, _ := r.Store.Summary(r.ref)
	if summary.Policy.Breaker(&r.file.Service, now()) == policy.HalfOpen {
		return 1
	}
	return limit
}

func (r *runner) prepare(ctx context.Context) *execute.Env {
	return execute.Prepare(ctx, r.file, execute.Installed(r.file))
}

// claim launches the run, unless a conflict or a full lane blocks it.
func (r *runner) claim(ctx context.Context, a *admission) error {
	run := *a.run
	run.StartedAt = time.Now()
	if run.ID == 0 {
		r.launch(ctx, &run, a.env, false)
		return nil
	}
	blocker, err := r.Store.Claim(&run, store.Requirements{
		Lane:      r.file.Service.Concurrency.Lane,
		LaneSize:  r.file.LaneSize,
		Conflicts: r.Conflicts(r.file),
		Alive:     func(ref backends.Ref) bool { return r.Dir(ref).Alive() },
	})
	switch {
	case errors.Is(err, store.ErrGone):
		return err
	case err != nil:
		r.Warn(err)
		if !slices.Contains(r.own, a.run) {
			return waitError("the store")
		}
		r.taken = append(r.taken, run.ID)
	case blocker != nil:
		return r.blocked(ctx, a, blocker)
	}
	r.launch(ctx, &run, a.env, true)
	return nil
}

// blocked returns the admission's answer to a blocker, which may be a run whose runner has died.
func (r *runner) blocked(ctx context.Context, a *admission, blocker *store.Blocker) error {
	for _, holder := range blocker.Holders {
		if holder == r.ref {
			continue
		}
		if recovered := r.RecoverIfNoRunner(ctx, holder); recovered {
			return waitError("a lost run of " + holder.Service + " to be cleared")
		}
	}
	if blocker.Conflict {
		return policy.Refuse(policy.Conflict, "%s was running", blocker.Holders[0].Service)
	}
	a.inLane = true
	return waitError("a place in lane " + r.file.Service.Concurrency.Lane)
}
