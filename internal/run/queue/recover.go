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
func (d *Desk) Recover(ctx context.Context, f *job.File) (news []report.News) {
	dir := d.Dir(f.Ref())
	traces := dir.Traces()
	for _, trace := range traces {
		if trace.Ended == nil && trace.Tree.PID != 0 {
			process.EndRemains(trace.Tree, execute.TreeOptions(&f.Service))
			_ = os.RemoveAll(trace.Scratch)
		}
	}
	active, err := d.Store.Active(f.Ref())
	d.Warn(err)
	for _, run := range active {
		trace, begun := traces[run.ID]
		switch {
		case trace.Ended != nil:
			_, failure := d.Conclude(f, trace.Ended, true, nil) // it was announced at the time
			err = cmp.Or(err, failure)
		case begun || run.Running():
			told, failure := d.lose(ctx, f, run)
			news, err = append(news, told), cmp.Or(err, failure)
		}
	}
	if err == nil {
		for id := range traces {
			dir.RemoveTrace(id)
		}
	}
	return news
}

func (d *Desk) lose(ctx context.Context, f *job.File, run *store.Run) (report.News, error) {
	result := store.Ending(store.Failed, policy.Refuse(policy.Lost, "its runner died, or the machine went down"))
	result.Attempts = 1
	run.StartedAt = cmp.Or(run.StartedAt, run.QueuedAt)
	run.End(result, time.Now())
	news, err := d.Conclude(f, run, true, nil)
	if err != nil {
		return report.News{}, err // whoever does record it will tell
	}
	d.note(f, run, result.Describe())
	d.EmitEnd(ctx, run)
	return news, nil
}

// RecoverIfVacant recovers and announces for a service that has no runner, and
// reports whether it has none.
func (d *Desk) RecoverIfVacant(ctx context.Context, ref backends.Ref) bool {
	var f *job.File
	var news []report.News
	vacant := d.Dir(ref).WhileVacant(func() {
		f = d.jobOrStub(ref)
		news = d.Recover(ctx, f)
	})
	for _, item := range news {
		d.Announce(ctx, f, nil, item)
	}
	return vacant
}

// jobOrStub returns a service's job file, or one that asks for nothing.
func (d *Desk) jobOrStub(ref backends.Ref) *job.File {
	f, err := d.Job(ref)
	if err != nil {
		f = &job.File{Project: ref.Project, StateDir: d.State.Dir}
		f.Service.ID = ref.Service
	}
	return f
}

// Drain ends a service's queued runs.
func (d *Desk) Drain(ref backends.Ref, outcome store.Outcome, why *policy.Refusal) error {
	active, err := d.Store.Active(ref)
	for _, run := range active {
		if failure := d.Withdraw(run, outcome, why); !errors.Is(failure, store.ErrGone) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// Withdraw ends a queued run. One that has started gives [store.ErrGone].
func (d *Desk) Withdraw(run *store.Run, outcome store.Outcome, why *policy.Refusal) error {
	if !run.StartedAt.IsZero() {
		return store.ErrGone
	}
	run.End(store.Ending(outcome, why), time.Now())
	_, err := d.Conclude(d.jobOrStub(run.Ref), run, true, nil)
	return err
}
