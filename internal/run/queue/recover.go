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
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Recover clears up after a service's dead runner: it ends what is left of its
// processes and records its runs as lost. None is run again, since jobs have
// side effects. The caller keeps other runners out, and announces the news.
func (d *Queue) Recover(ctx context.Context, f *job.File) (notice []report.Notice) {
	dir := d.Dir(f.Ref())
	traces := dir.Traces()
	for _, trace := range traces {
		if trace.Ended == nil && trace.Tree.PID != 0 {
			process.StopAbandoned(trace.Tree, execute.TreeOptions(&f.Service))
			_ = os.RemoveAll(trace.Scratch)
		}
	}
	active, err := d.Store.Active(f.Ref())
	d.Warn(err)
	for _, run := range active {
		trace, begun := traces[run.ID]
		switch {
		case trace.Ended != nil:
			_, failure := d.Finish(f, trace.Ended, true, nil) // it was announced at the time
			err = cmp.Or(err, failure)
		case begun || run.Running():
			told, failure := d.recordLost(ctx, f, run)
			notice, err = append(notice, told), cmp.Or(err, failure)
		}
	}
	if err == nil {
		for id := range traces {
			dir.RemoveTrace(id)
		}
	}
	return notice
}

func (d *Queue) recordLost(ctx context.Context, f *job.File, run *store.Run) (report.Notice, error) {
	result := store.ResultOf(store.Failed, policy.Refuse(policy.Lost, "its runner died, or the machine went down"))
	result.Attempts = 1
	run.StartedAt = cmp.Or(run.StartedAt, run.QueuedAt)
	run.End(result, time.Now())
	notice, err := d.Finish(f, run, true, nil)
	if err != nil {
		return report.Notice{}, err // whoever does record it will tell
	}
	d.logNote(f, run, result.Describe())
	d.EmitEnd(ctx, run)
	return notice, nil
}

// RecoverIfNoRunner recovers and announces for a service that has no runner, and
// reports whether it has none.
func (d *Queue) RecoverIfNoRunner(ctx context.Context, ref backends.Ref) bool {
	var f *job.File
	var notice []report.Notice
	vacant := d.Dir(ref).UnlessAlive(func() {
		f = d.jobOrStub(ref)
		notice = d.Recover(ctx, f)
	})
	for _, item := range notice {
		d.Notify(ctx, f, nil, item)
	}
	return vacant
}

// jobOrStub returns a service's job file, or one that asks for nothing.
func (d *Queue) jobOrStub(ref backends.Ref) *job.File {
	f, err := d.Job(ref)
	if err != nil {
		f = &job.File{Project: ref.Project, StateDir: d.State.Dir}
		f.Service.ID = ref.Service
	}
	return f
}

// Drain ends a service's queued runs.
func (d *Queue) Drain(ref backends.Ref, outcome store.Outcome, why *policy.Refusal) error {
	active, err := d.Store.Active(ref)
	for _, run := range active {
		if failure := d.Dequeue(run, outcome, why); !errors.Is(failure, store.ErrGone) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// Dequeue ends a queued run. One that has started gives [store.ErrGone].
func (d *Queue) Dequeue(run *store.Run, outcome store.Outcome, why *policy.Refusal) error {
	if !run.StartedAt.IsZero() {
		return store.ErrGone
	}
	run.End(store.ResultOf(outcome, why), time.Now())
	_, err := d.Finish(d.jobOrStub(run.Ref), run, true, nil)
	return err
}
