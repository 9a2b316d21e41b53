package queue

import (
	"cmp"
	"context"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Submit stores a run of f, or records why it is skipped. The caller then calls [Queue.EnsureRunner].
// A run that is asked for by name ends a stop, but only if it is accepted.
func (q *Queue) Submit(ctx context.Context, f *job.File, request store.Request) (run *store.Run, err error) {
	dir, wasStopped := q.Dir(f.Ref()), false
	err = q.update(ctx, store.Mode{Synced: true}, f.Project, func(c *change) (err error) {
		run, err = c.submit(f, request)
		if err != nil || !run.Waiting() {
			return err
		}
		if wasStopped = endsStop(run) && dir.Stopped(); wasStopped {
			return dir.SetStopped(false) // before a runner can see the run
		}
		return nil
	})
	if err != nil && wasStopped {
		q.Warn(dir.SetStopped(true))
	}
	return run, err
}

func endsStop(run *store.Run) bool {
	return run.Cause == store.ByTrigger || run.Cause == store.ByDependency
}

func (c *change) submit(f *job.File, request store.Request) (*store.Run, error) {
	now := c.Clock.Now()
	run := admit.NewRun(f, request, now.Wall)
	account := c.account(f.Ref())
	run.ID = c.NewID(max(run.ID, c.tx.LastID()+1, account.LastID+1))
	if refusal := c.refuse(f, account, &run); refusal != nil {
		run.End(store.ResultOf(store.Skipped, refusal), now.Wall)
		return &run, c.record(f, account, store.Entry{Run: run})
	}
	c.tx.PutRow(store.Row{Run: new(run)})
	c.wake(f.Ref())
	return &run, nil
}

// refuse returns why a run is not even queued, or nil. An event has nobody to hand it in
// again, so it waits for a refusal that passes by itself.
func (c *change) refuse(f *job.File, account store.Account, run *store.Run) *policy.Refusal {
	service := admit.Service{File: f, Stopped: !endsStop(run) && c.Dir(f.Ref()).Stopped()}
	service.Summary, _ = c.summary(c.tx, f.Ref(), account)
	refusal := service.Refusal(run.QueuedAt, run.IgnoreBackoff)
	waiting, running := c.tx.Count(f.Ref())
	limits := f.Service.Concurrency
	switch {
	case refusal == nil:
		return policy.CheckRoom(limits, waiting+running)
	case run.Cause == store.ByEvent && refusal.Reason.Passes():
		return policy.CheckRoom(limits, waiting+max(limits.MaxInstances, 1)) // no place can be taken
	}
	return refusal
}

// Emit submits a run of each subscriber to request.Event in a project, and has their
// runners started. If a job file cannot be read, the other runs come with the error.
func (q *Queue) Emit(ctx context.Context, project string, request store.Request) (runs []*store.Run, _ error) {
	if len(q.Subscribers(project, request.Event)) == 0 {
		return nil, nil
	}
	var unreadable error
	err := q.update(ctx, store.Mode{Synced: true}, project, func(c *change) error {
		runs, unreadable = c.emit(project, request)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return runs, unreadable
}

func (c *change) emit(project string, request store.Request) (runs []*store.Run, failure error) {
	request.Cause = store.ByEvent
	for _, ref := range c.Subscribers(project, request.Event) {
		f, err := c.Job(ref)
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		run, err := c.submit(f, request)
		failure = cmp.Or(failure, err)
		runs = append(runs, run)
		if run.Waiting() && !slices.Contains(c.woken, ref) {
			c.woken = append(c.woken, ref)
		}
	}
	return runs, failure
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

// EnsureRunner has a runner started for services of one project that have work.
//
// A kick does nothing to a runner that is just exiting. So each also gets a wake
// file, for which the queue unit starts runners until one has found nothing to do.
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
	_ = q.Kick(ctx, UnitOf(refs[0].Project))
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
