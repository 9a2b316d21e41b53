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
)

// admission is how far the run at the head of the queue has come. A run has no
// id only if it could not be stored.
type admission struct {
	run   *store.Run
	began time.Time
	// needs follows the services that the run starts first, by id.
	needs map[string]*need
	// vacant holds since when each service that it waits for has had no runner.
	vacant map[string]time.Time
	// setting is there once dependencies and conditions are behind it.
	setting *execute.Setting
	// inLane means that the store has the run as waiting for a place.
	inLane bool
}

// wait is an admission's error when the answer is "not yet". It says what for.
type wait string

func (w wait) Error() string { return "waiting for " + string(w) }

// startQueued starts or skips as many runs as it can, and reports whether more are queued.
func (r *runner) startQueued(ctx context.Context) (waiting bool) {
	for ctx.Err() == nil && r.refresh() {
		run, delayed := r.head()
		if run == nil {
			r.setAdmission(nil)
			waiting = delayed
			break
		}
		if _, waiting = errors.AsType[wait](r.admit(ctx, run)); waiting {
			break
		}
	}
	if waiting { // should this runner die, the keeper will start another
		r.Warn(r.dir.SetWanted(true))
	}
	return waiting
}

// head returns the run whose turn it is, or nil, and whether any is waiting out its jitter.
func (r *runner) head() (run *store.Run, delayed bool) {
	early := func(run *store.Run) bool {
		tooSoon := now().Before(run.NotBefore) && !now().Before(run.QueuedAt) // unless the clock was set back
		delayed = delayed || tooSoon
		return tooSoon && !r.dir.Stopped()
	}
	except := slices.Clone(r.spent)
	run, err := r.Store.Next(r.ref, except...)
	for run != nil && early(run) {
		except = append(except, run.ID)
		run, err = r.Store.Next(r.ref, except...)
	}
	r.Warn(err)
	// Those of its own that the store no longer has were cancelled.
	r.own = slices.DeleteFunc(r.own, func(own *store.Run) bool {
		if own.ID == 0 || err != nil || run != nil && own.ID == run.ID {
			return false
		}
		found, err := r.Store.Find(own.ID)
		return err == nil && (found == nil || found.Outcome != "")
	})
	for _, own := range r.own {
		if run != nil && own.ID == run.ID || (own.ID == 0 || err != nil) && !early(own) {
			return own, delayed
		}
	}
	return run, delayed
}

// setAdmission turns to run, or to none.
func (r *runner) setAdmission(run *store.Run) *admission {
	old := r.admission
	if old != nil && run != nil && old.run.ID == run.ID && old.run.QueuedAt.Equal(run.QueuedAt) {
		return old
	}
	if old != nil && old.inLane {
		r.Warn(r.Store.Yield(r.ref))
	}
	r.admission = nil
	if run != nil {
		r.admission = &admission{run: run, began: now(), needs: map[string]*need{}, vacant: map[string]time.Time{}}
	}
	return r.admission
}

// admit takes run as far as it can go. It returns nil once the run has started,
// a [wait], the [policy.Refusal] for which it was skipped, or [store.ErrGone].
func (r *runner) admit(ctx context.Context, run *store.Run) error {
	a := r.setAdmission(run)
	err := r.clear(ctx, a)
	if err == nil {
		err = r.claim(ctx, a)
	}
	if ctx.Err() != nil && err != nil {
		return wait("the next runner") // a check that was cut short proves nothing
	} else if _, waiting := errors.AsType[wait](err); waiting {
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
	run.End(store.Ending(store.Skipped, why), now())
	if _, err := r.Conclude(r.file, run, queued, nil); err != nil && queued {
		r.spent = append(r.spent, run.ID) // or it would come up again at once
	}
	r.rest()
}

// clear checks everything but conflicts and the lane.
func (r *runner) clear(ctx context.Context, a *admission) error {
	c := r.file.Service.Concurrency
	full := len(r.active) >= r.capacity()
	replaces := a.run.Cause == store.BySchedule && c.IfRunning == "kill"
	if full && !replaces {
		return wait("its previous run")
	}
	if refusal := r.Gate(r.file, a.run.IgnoreBackoff); refusal != nil {
		return refusal
	}
	if a.setting == nil {
		if err := r.dependencies(ctx, a); err != nil {
			return err
		}
		setting := r.prepare(ctx)
		if refusal := setting.Unmet(ctx); refusal != nil {
			return refusal
		}
		a.setting = setting
	}
	if full {
		r.interrupt(r.active[:1], policy.Refuse(policy.Replaced, "the next run was due"))
		return wait("its previous run")
	}
	return ctx.Err()
}

// capacity is max_instances, but a breaker's probes go one at a time.
func (r *runner) capacity() int {
	limit := r.file.Service.Concurrency.MaxInstances
	if limit <= 1 || len(r.active) == 0 {
		return 1
	}
	if summary, _ := r.Store.Summary(r.ref); summary.Policy.Breaker(&r.file.Service, now()) == policy.HalfOpen {
		return 1
	}
	return limit
}

func (r *runner) prepare(ctx context.Context) *execute.Setting {
	return execute.Prepare(ctx, r.file, execute.Installed(r.file))
}

// claim launches the run, if nothing that is running stands in its way.
func (r *runner) claim(ctx context.Context, a *admission) error {
	run := *a.run
	run.StartedAt = time.Now()
	if run.ID == 0 {
		r.launch(ctx, &run, a.setting, false)
		return nil
	}
	obstacle, err := r.Store.Claim(&run, store.Terms{
		Lane: r.file.Service.Concurrency.Lane, LaneSize: r.file.LaneSize, Conflicts: r.Conflicts(r.file),
		Alive: func(ref backends.Ref) bool { return r.Dir(ref).Alive() },
	})
	switch {
	case errors.Is(err, store.ErrGone):
		return err
	case err != nil:
		if r.Warn(err); !slices.Contains(r.own, a.run) {
			return wait("the store")
		}
		r.spent = append(r.spent, run.ID)
	case obstacle != nil:
		return r.obstructed(ctx, a, obstacle)
	}
	r.launch(ctx, &run, a.setting, true)
	return nil
}

func (r *runner) obstructed(ctx context.Context, a *admission, obstacle *store.Obstacle) error {
	for _, holder := range obstacle.Holders {
		if holder != r.ref && r.RecoverIfVacant(ctx, holder) {
			return wait("a lost run of " + holder.Service + " to be cleared")
		}
	}
	if obstacle.Conflict {
		return policy.Refuse(policy.Conflict, "%s was running", obstacle.Holders[0].Service)
	}
	a.inLane = true
	return wait("a place in lane " + r.file.Service.Concurrency.Lane)
}
