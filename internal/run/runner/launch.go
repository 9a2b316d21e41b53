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

// launched is a run in progress. It keeps the job file that it began with.
type launched struct {
	run     *store.Run
	file    *job.File
	setting *execute.Setting
	queued  bool
	cancel  context.CancelCauseFunc
	// pid and health carry the latest word of a daemon's process.
	pid    chan int
	health chan error
	report execute.Report
}

// launch starts a run that was admitted. Its end arrives on r.ended.
func (r *runner) launch(ctx context.Context, run *store.Run, setting *execute.Setting, queued bool) {
	if !queued {
		run.ID = store.IDAt(run.StartedAt)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	l := &launched{run: run, file: r.file, setting: setting, queued: queued, cancel: cancel, pid: make(chan int, 1), health: make(chan error, 1)}
	r.active = append(r.active, l)
	if l.file.Service.PingURL != "" {
		sender, begun := report.Sender{Ref: r.ref, Service: &l.file.Service, Setting: setting.Copy()}, *run
		r.courier.send(func(ctx context.Context) { r.Undelivered(l.file, sender.Setting, &begun, sender.PingStart(ctx)) })
	}
	go func() {
		defer cancel(nil)
		l.report = setting.Run(ctx, execute.Invocation{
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

func (r *runner) interrupt(victims []*launched, why *policy.Refusal) {
	for _, l := range victims {
		l.cancel(why)
	}
}

// settle records a run that has ended, and sets off what follows it.
func (r *runner) settle(ctx context.Context, l *launched) {
	r.active = slices.DeleteFunc(r.active, func(other *launched) bool { return other == l })
	r.last = l.run
	l.run.End(l.report.Result, time.Now())
	r.rest()

	news, err := r.Conclude(l.file, l.run, l.queued, l.report.Output)
	if errors.Is(err, store.ErrGone) { // repair has replaced the store
		news, err = r.Conclude(l.file, l.run, false, l.report.Output)
	}
	if err != nil && l.queued {
		r.Warn(r.dir.SaveTrace(l.run.ID, store.Trace{Ended: l.run}))
	} else {
		r.dir.RemoveTrace(l.run.ID)
	}
	r.EmitEnd(context.WithoutCancel(ctx), l.run)
	if len(l.file.Service.Notify) > 0 || l.file.Service.PingURL != "" {
		r.courier.send(func(ctx context.Context) { r.Announce(ctx, l.file, l.setting, news) })
	}
}
