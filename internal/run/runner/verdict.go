package runner

import (
	"context"
	"errors"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// ErrSignalled means that a signal has ended the runner of a daemon that is always to be
// restarted. If it dies of that signal, systemd starts it again unless it was told to stop it.
var ErrSignalled = errors.New("ended by a signal")

// verdict is how a runner under systemd ends when no run of its own has failed. A start clears
// the unit's status and its failed state, so a wake-up with nothing to do must restore them.
func (w *workers) verdict(ctx context.Context, q *queue.Queue) error {
	f, err := q.Job(w.ref)
	if err != nil {
		return nil // it was removed
	}
	wanted, signalled := f.Service.Enabled && !w.dir.Stopped(), ctx.Err() != nil
	if f.Service.Continuous() {
		if wanted && signalled && f.Service.Lifecycle.Restart == schema.RestartAlways {
			return ErrSignalled
		}
		return nil
	}
	summary := q.Summary(f)
	if summary.Last != nil {
		w.showLastRun(summary.Last.Result)
	}
	if summary.Failing() && wanted && !signalled {
		return failureOf(w.ref, summary.Last)
	}
	return nil
}

func failureOf(ref backends.Ref, run *store.Run) error {
	return problem.New(problem.RunFailed, "%s %s (run %s)", ref, run.Describe(), run.ID).
		Remedy("`svcplan logs " + ref.String() + "` shows its output.")
}
