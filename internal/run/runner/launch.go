package runner

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// activeRun is a run in progress. It keeps the job file that it began with.
type activeRun struct {
	run    *store.Run
	file   *job.File
	env    *execute.Env
	queued bool
	cancel context.CancelCauseFunc
	// pid and health carry the latest word of a daemon's process.
	pid    chan int
	health chan error
	report execute.Report
}

// launch starts a run that was admitted. Its end arrives on r.ended.
func (r *runner) launch(ctx context.Context, run *store.Run, env *execute.Env, queued bool) {
	if !queued {
		run.ID = store.IDAt(run.StartedAt)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	l := &activeRun{run: run, file: r.file, env: env, queued: queued, cancel: cancel, pid: make(chan int, 1), health: make(chan error, 1)}
	r.active = append(r.active, l)
	if l.file.Service.PingURL != "" {
		sender, begun := report.Sender{Ref: r.ref, Service: &l.file.Service, Env: env.Clone()}, *run
		r.outbox.send(func(ctx context.Context) { r.LogDeliveryError(l.file, sender.Env, &begun, sender.PingStart(ctx)) })
	}
	go func() {
		defer cancel(nil)
		l.report = env.Run(ctx, execute.Invocation{
			Run: run,
			Log: r.log.Add,
			Started: func(tree process.Trace, scratch string) {
				r.Warn(r.dir.SaveTrace(run.ID, store.Trace{Tree: tree, Scratch: scratch}))
				replace(l.pid, tree.PID)
			},
			Health: func(err error) { replace(l.health, err) },
		})
		r.ended <- l
	}()
}

// replace puts value in a channel of one place, which has one sender.
func replace[T any](channel chan T, value T) {
	select {
	case <-channel:
	default:
	}
	channel <- value
}

func (r *runner) interrupt(runs []*activeRun, why *policy.Refusal) {
	for _, l := range runs {
		l.cancel(why)
	}
}

// finish records a run that has ended, and sets off what follows it.
func (r *runner) finish(ctx context.Context, l *activeRun) {
	r.active = slices.DeleteFunc(r.active, func(other *activeRun) bool { return other == l })
	r.last = l.run
	l.run.End(l.report.Result, time.Now())
	r.recordEnd()

	notice, err := r.Finish(l.file, l.run, l.queued, l.report.Output)
	if errors.Is(err, store.ErrGone) { // repair has replaced the store
		notice, err = r.Finish(l.file, l.run, false, l.report.Output)
	}
	if err != nil && l.queued {
		r.Warn(r.dir.SaveTrace(l.run.ID, store.Trace{Ended: l.run}))
	} else {
		r.dir.RemoveTrace(l.run.ID)
	}
	r.EmitEnd(context.WithoutCancel(ctx), l.run)
	if len(l.file.Service.Notify) > 0 || l.file.Service.PingURL != "" {
		r.outbox.send(func(ctx context.Context) { r.Notify(ctx, l.file, l.env, notice) })
	}
}
