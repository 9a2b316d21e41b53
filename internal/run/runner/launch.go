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
	run  *store.Run
	file *job.File
	env  *execute.Env
	// queued is false for a run that the store could not take.
	queued bool
	cancel context.CancelCauseFunc
	// pid and health hold the latest process id and health check of a daemon.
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
	active := &activeRun{
		run: run, file: r.file, env: env, queued: queued, cancel: cancel,
		pid: make(chan int, 1), health: make(chan error, 1),
	}
	r.active = append(r.active, active)
	r.pingStart(active)
	go func() {
		defer cancel(nil)
		active.report = env.Run(ctx, execute.Invocation{
			Run: run,
			Log: r.log.Add,
			Started: func(tree process.Trace, scratch string) {
				r.Warn(r.dir.SaveTrace(run.ID, store.Trace{Tree: tree, Scratch: scratch}))
				sendLatest(active.pid, tree.PID)
			},
			Health: func(err error) { sendLatest(active.health, err) },
		})
		r.ended <- active
	}()
}

// pingStart works on copies, since the run changes while the ping is on its way.
func (r *runner) pingStart(active *activeRun) {
	if active.file.Service.PingURL == "" {
		return
	}
	run := *active.run
	sender := report.Sender{Ref: r.ref, Service: &active.file.Service, Env: active.env.Clone()}
	r.outbox.send(func(ctx context.Context) {
		err := sender.PingStart(ctx)
		r.LogDeliveryError(active.file, sender.Env, &run, err)
	})
}

// sendLatest replaces the value in a channel that has a buffer of one, and one sender.
func sendLatest[T any](channel chan T, value T) {
	select {
	case <-channel:
	default:
	}
	channel <- value
}

func (r *runner) interrupt(runs []*activeRun, why *policy.Refusal) {
	for _, active := range runs {
		active.cancel(why)
	}
}

// finish records a run that has ended, and sends its events and notifications.
func (r *runner) finish(ctx context.Context, done *activeRun) {
	r.active = slices.DeleteFunc(r.active, func(other *activeRun) bool { return other == done })
	r.last = done.run
	done.run.End(done.report.Result, time.Now())
	r.recordEnd()

	notice, err := r.Finish(done.file, done.run, done.queued, done.report.Output)
	if errors.Is(err, store.ErrGone) { // repair has replaced the store
		notice, err = r.Finish(done.file, done.run, false, done.report.Output)
	}
	if err != nil && done.queued {
		r.Warn(r.dir.SaveTrace(done.run.ID, store.Trace{Ended: done.run}))
	} else {
		r.dir.RemoveTrace(done.run.ID)
	}
	r.EmitEnd(context.WithoutCancel(ctx), done.run)
	if len(done.file.Service.Notify) > 0 || done.file.Service.PingURL != "" {
		r.outbox.send(func(ctx context.Context) { r.Notify(ctx, done.file, done.env, notice) })
	}
}
