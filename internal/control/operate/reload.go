package operate

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Reload sends each daemon's main process its reload signal.
func (o Operator) Reload(ctx context.Context, refs []backends.Ref) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		id, signal := f.Service.ID, cmp.Or(f.Service.Lifecycle.ReloadSignal, schema.ReloadSignalHUP)
		change := Change{Action: "reloaded", Changed: true, Detail: "it was sent " + signal}
		if !f.Service.Continuous() {
			return change, problem.New(problem.Usage, "%s is a job, and only a daemon can be reloaded", id).
				Remedy("Each run reads its files anew. `svcplan trigger " + id + "` starts one.")
		}
		survived, err := o.signal(ctx, f, signal)
		restart := "svcplan restart " + f.Ref().String()
		switch {
		case errors.Is(err, process.ErrNotRunning):
			return change, problem.New(problem.Service, "%s is not running", id).
				Remedy("Start it.", "svcplan start "+f.Ref().String())
		case errors.Is(err, process.ErrNoMain):
			return change, problem.New(problem.Service, "%s was not reloaded: %w", id, err).
				Remedy("Start the daemon's program with exec, or write its command as a list.", restart)
		case err != nil:
			return change, problem.New(problem.Service, "%s was not reloaded: %w", id, err).
				Remedy("Restart it.", restart)
		case !survived:
			return change, problem.New(problem.Service, "%s has ended on %s", id, signal).
				Remedy("If it reloads on another signal, name that in lifecycle.reload_signal. Otherwise use restart.")
		}
		o.Publisher.Publish(f, report.Activity{Event: "reloaded"})
		return change, nil
	})
}

func (o Operator) signal(ctx context.Context, f *job.File, signal string) (survived bool, err error) {
	dir := o.Dir(f.Ref())
	// A process that has only just started may have no handler yet.
	if state := dir.Daemon(); state.Phase == store.PhaseStarting && dir.Alive() {
		if err := queue.AwaitUp(ctx, f, state.Started.Add(-time.Nanosecond)); err != nil {
			return false, err
		}
	}
	pid := dir.Daemon().PID
	for _, trace := range dir.Traces() {
		if trace.Tree.PID == pid {
			return process.SignalMain(trace.Tree, execute.TreeOptions(&f.Service), signal)
		}
	}
	return false, process.ErrNotRunning
}
