package runner

import (
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
)

// nextQueued returns the run whose turn it is, or nil, and whether any is waiting out its jitter.
func (r *runner) nextQueued() (run *store.Run, delayed bool) {
	mustWait := func(run *store.Run) bool {
		early := tooEarly(run)
		delayed = delayed || early
		return early && !r.dir.Stopped()
	}
	except := slices.Clone(r.taken)
	run, err := r.Store.Next(r.ref, except...)
	for run != nil && mustWait(run) {
		except = append(except, run.ID)
		run, err = r.Store.Next(r.ref, except...)
	}
	r.Warn(err)
	if err == nil {
		r.dropCancelled(run)
	}
	for _, own := range r.own {
		isNext := run != nil && own.ID == run.ID
		bypassesStore := own.ID == 0 || err != nil
		if isNext || bypassesStore && !mustWait(own) {
			return own, delayed
		}
	}
	return run, delayed
}

// tooEarly reports whether a run's jitter has yet to pass. A clock that was set back ends it.
func tooEarly(run *store.Run) bool {
	return now().Before(run.NotBefore) && !now().Before(run.QueuedAt)
}

// dropCancelled forgets those of the runner's own runs that have left the store's
// queue. next, which may be nil, is known to be there.
func (r *runner) dropCancelled(next *store.Run) {
	r.own = slices.DeleteFunc(r.own, func(own *store.Run) bool {
		isNext := next != nil && own.ID == next.ID
		if own.ID == 0 || isNext {
			return false
		}
		found, err := r.Store.Find(own.ID)
		if err != nil {
			return false
		}
		return found == nil || found.Outcome != ""
	})
}
