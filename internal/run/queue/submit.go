package queue

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// NewRun returns a run of f, with the service's own values for what request leaves out.
func NewRun(f *job.File, request store.Request) *store.Run {
	request.Caller = cmp.Or(request.Caller, f.Service.ID)
	request.Priority = cmp.Or(request.Priority, f.Service.Concurrency.Priority)
	request.Lane = f.Service.Concurrency.Lane
	run := &store.Run{Ref: f.Ref(), Request: request, QueuedAt: time.Now()}
	run.Stages = []store.Stage{}
	return run
}

// Enqueue stores run. A full queue makes it a recorded skip, and no error.
func (q *Queue) Enqueue(f *job.File, run *store.Run) error {
	c := f.Service.Concurrency
	err := q.Store.Add(run, max(c.MaxInstances, 1)+c.QueueMax)
	if errors.Is(err, store.ErrFull) {
		q.Skip(f, run, policy.Refuse(policy.QueueFull, "its queue is full (queue_max is %d)", c.QueueMax))
		return nil
	}
	return err
}

// Submit stores a run of f, or records why it is skipped. The caller then calls
// [Queue.EnsureRunner].
func (q *Queue) Submit(f *job.File, request store.Request) (*store.Run, error) {
	run := NewRun(f, request)
	if refusal := q.CheckAllowed(f, request.IgnoreBackoff); refusal != nil {
		q.Skip(f, run, refusal)
		return run, nil
	}
	return run, q.Enqueue(f, run)
}

// EnsureRunner has a runner started for services of one project, for which runs were stored.
//
// A kick does nothing to a runner that is just exiting. But a runner removes
// its wake file before its last look at the queue, and this creates it after the
// run was stored: so either the runner sees the run, or the queue unit sees the file.
func (q *Queue) EnsureRunner(ctx context.Context, refs ...backends.Ref) error {
	if len(refs) == 0 {
		return nil
	}
	for _, ref := range refs {
		q.Warn(q.Dir(ref).SetWakeRequested(true))
	}
	if err := q.Kick(ctx, refs...); err != nil {
		return err
	}
	// Not every scheduler watches the wake folder closely.
	_ = q.Kick(ctx, backends.Ref{Project: refs[0].Project, Service: backends.QueueKeeper})
	return nil
}

// Kick has the scheduler start the runners that are not alive. That adds no run.
func (q *Queue) Kick(ctx context.Context, refs ...backends.Ref) error {
	refs = slices.DeleteFunc(slices.Clone(refs), func(ref backends.Ref) bool { return q.Dir(ref).Alive() })
	if len(refs) == 0 || q.Backend == nil {
		return nil
	}
	for _, ref := range refs {
		done := q.Dir(ref).BeginKick()
		defer done()
	}
	return q.Backend.Kick(ctx, refs...)
}

// Subscribers returns the services of a project that an event triggers.
func (q *Queue) Subscribers(project, event string) []backends.Ref {
	var refs []backends.Ref
	for id, entry := range q.Index(project).Services {
		if slices.Contains(entry.Events, event) && !entry.Expired() {
			refs = append(refs, backends.Ref{Project: project, Service: id})
		}
	}
	slices.SortFunc(refs, func(a, b backends.Ref) int { return cmp.Compare(a.Service, b.Service) })
	return refs
}

// Emit submits a run of each subscriber to request.Event in a project, and
// has their runners started. It returns the runs that it stored or skipped, even
// with an error.
func (q *Queue) Emit(ctx context.Context, project string, request store.Request) (submitted []*store.Run, err error) {
	request.Cause = store.ByEvent
	var queued []backends.Ref
	for _, ref := range q.Subscribers(project, request.Event) {
		var run *store.Run
		f, failure := q.Job(ref)
		if failure == nil {
			run, failure = q.Submit(f, request)
		}
		if failure != nil {
			err = cmp.Or(err, failure)
			continue
		}
		submitted = append(submitted, run)
		if run.Outcome == "" {
			queued = append(queued, ref)
		}
	}
	q.Warn(q.EnsureRunner(ctx, queued...)) // they are stored, and the queue unit will try again
	return submitted, err
}

// Conflicts returns the services that must not run beside f, whichever of the two says so.
func (q *Queue) Conflicts(f *job.File) []string {
	found := map[string]bool{}
	for _, id := range f.Service.Conflicts {
		found[id] = true
	}
	for id, entry := range q.Index(f.Project).Services {
		if slices.Contains(entry.Conflicts, f.Service.ID) {
			found[id] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}
