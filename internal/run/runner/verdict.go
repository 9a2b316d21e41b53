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

// verdict is how a runner under systemd ends when no run of its own has failed. A start
// clears the unit's failed state, so a wake-up with nothing to do must fail it again.
func verdict(ctx context.Context, q *queue.Queue, ref backends.Ref) error {
	f, err := q.Job(ref)
	if err != nil || !f.Service.Enabled || q.Dir(ref).Stopped() {
		return nil
	}
	signalled := ctx.Err() != nil
	if signalled && f.Service.Continuous() && f.Service.Lifecycle.Restart == schema.RestartAlways {
		return ErrSignalled
	}
	if signalled {
		return nil
	}
	if run := q.LastFailure(f); run != nil {
		return failureOf(ref, run)
	}
	return nil
}

func failureOf(ref backends.Ref, run *store.Run) error {
	return problem.New(problem.RunFailed, "%s %s (run %s)", ref, run.Describe(), run.ID).
		Remedy("`svcplan logs " + ref.String() + "` shows its output.")
}
