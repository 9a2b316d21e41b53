package queue

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Recover clears up after a service's dead runner: it ends what is left of its
// processes and records its runs as lost. None is run again, since jobs have
// side effects. The caller keeps other runners out, and sends the notices.
func (q *Queue) Recover(ctx context.Context, f *job.File) (notices []report.Notice) {
	dir := q.Dir(f.Ref())
	traces := dir.Traces()
	for _, trace := range traces {
		if trace.Ended == nil && trace.Tree.PID != 0 {
			process.StopAbandoned(trace.Tree, execute.TreeOptions(&f.Service))
			_ = os.RemoveAll(trace.Scratch)
		}
	}
	active, err := q.Store.Active(f.Ref())
	q.Warn(err)
	for _, run := range active {
		trace, started := traces[run.ID]
		switch {
		case trace.Ended != nil:
			_, failure := q.Finish(f, trace.Ended, true, nil) // its notice was sent at the time
			err = cmp.Or(err, failure)
		case started || run.Running():
			notice, failure := q.recordLost(ctx, f, run)
			notices = append(notices, notice)
			err = cmp.Or(err, failure)
		}
	}
	if err == nil {
		for id := range traces {
			dir.RemoveTrace(id)
		}
	}
	return notices
}

func (q *Queue) recordLost(ctx context.Context, f *job.File, run *store.Run) (report.Notice, error) {
	result := store.ResultOf(store.Failed, policy.Refuse(policy.Lost, "its runner died, or the machine went down"))
	result.Attempts = 1
	run.StartedAt = cmp.Or(run.StartedAt, run.QueuedAt)
	run.End(result, time.Now())
	notice, err := q.Finish(f, run, true, nil)
	if err != nil {
		return report.Notice{}, err // whoever does record it will notify
	}
	q.logNote(f, run, result.Describe())
	q.EmitEnd(ctx, run)
	return notice, nil
}

// RecoverIfNoRunner is [Queue.Recover] for a service that has no runner, and sends
// the notices. If it has one, this does nothing.
func (q *Queue) RecoverIfNoRunner(ctx context.Context, ref backends.Ref) (noRunner bool) {
	var f *job.File
	var notices []report.Notice
	noRunner = q.Dir(ref).UnlessAlive(func() {
		f = q.jobOrStub(ref)
		notices = q.Recover(ctx, f)
	})
	for _, notice := range notices {
		q.Notify(ctx, f, nil, notice)
	}
	return noRunner
}

// jobOrStub returns a service's job file, or one that asks for nothing.
func (q *Queue) jobOrStub(ref backends.Ref) *job.File {
	f, err := q.Job(ref)
	if err != nil {
		f = &job.File{Project: ref.Project, StateDir: q.State.Dir}
		f.Service.ID = ref.Service
	}
	return f
}

// Drain ends a service's queued runs.
func (q *Queue) Drain(ref backends.Ref, outcome store.Outcome, why *policy.Refusal) error {
	active, err := q.Store.Active(ref)
	for _, run := range active {
		failure := q.Dequeue(run, outcome, why)
		if !errors.Is(failure, store.ErrGone) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// Dequeue ends a queued run. One that has started gives [store.ErrGone].
func (q *Queue) Dequeue(run *store.Run, outcome store.Outcome, why *policy.Refusal) error {
	if !run.StartedAt.IsZero() {
		return store.ErrGone
	}
	run.End(store.ResultOf(outcome, why), time.Now())
	_, err := q.Finish(q.jobOrStub(run.Ref), run, true, nil)
	return err
}

// Forget clears up after a service was removed: its queued runs fail, and its
// summary and its run folder go. A run in progress finishes; history and logs
// stay. A corrupt store does not stand in the way.
func (q *Queue) Forget(ctx context.Context, ref backends.Ref) error {
	summary, err := q.Store.Summary(ref)
	if err == nil {
		q.RecoverIfNoRunner(ctx, ref)
		err = errors.Join(
			q.Drain(ref, store.Failed, policy.Refuse(policy.Removed, "the service was removed")),
			q.Store.Forget(ref))
		q.Warn(report.WriteMetrics(q.State, q.Store, summary.MetricsFile))
	} else if errors.Is(err, problem.ErrCorrupt) {
		err = nil
	}
	return errors.Join(err, q.Dir(ref).Remove())
}
