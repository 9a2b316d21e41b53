package runner

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// AwaitUp returns nil once a process of the daemon that started after since is
// up, or the daemon is held back on purpose: by a pause, or by a condition.
// Otherwise its error ends with the daemon's last log lines.
func AwaitUp(ctx context.Context, f *job.File, since time.Time) error {
	state := statedir.Local(f.StateDir)
	dir, limit := store.DirOf(state, f.Ref()), f.Service.Lifecycle.StartTimeout.Std()
	const slack = 1500 * time.Millisecond // to be up takes a second, and the runner's verdict should come first
	deadline, begun := time.Now().Add(limit+slack), false
	for poll := (poller{}); ; {
		daemon := dir.Daemon()
		fresh, ran := daemon.Changed.After(since), daemon.Started.After(since)
		if ran && !begun { // the time that its dependencies took is not its own
			deadline, begun = time.Now().Add(limit+slack), true
		}
		held := fresh && daemon.Phase == store.PhaseHeld && daemon.Reason != policy.Dependency && daemon.Reason != policy.Conflict
		switch {
		case ran && daemon.Phase == store.PhaseUp && dir.Alive(), held && !ran:
			return nil
		case held, fresh && (daemon.Phase == store.PhaseEnded || daemon.Phase == store.PhaseUnhealthy):
			return notUp(state, f, since, "did not come up", daemon.Detail)
		case time.Now().After(deadline):
			if !fresh {
				daemon.Detail = "the scheduler did not start its runner"
			}
			return notUp(state, f, since, "was not up within "+schedule.FormatDuration(limit), daemon.Detail)
		case !sleep(ctx, min(poll.next(), 50*time.Millisecond)):
			return ctx.Err()
		}
	}
}

func notUp(state statedir.State, f *job.File, since time.Time, verdict, detail string) error {
	var text strings.Builder
	text.WriteString(f.Service.ID + " " + verdict)
	if detail != "" {
		text.WriteString(": " + detail)
	}
	const shown = 10
	lines, _, _ := logs.Tail(state.Project(f.Project).Log(f.Service.ID), "", shown)
	for _, line := range lines {
		if !line.Time.Before(since.Truncate(time.Millisecond)) {
			fmt.Fprintf(&text, "\n| %s", line.Labelled())
		}
	}
	return problem.New(problem.Service, "%s", text.String())
}

// Forget clears up after a service was removed: its queued runs fail, and its
// standing and its run folder go. A run in progress finishes; history and logs
// stay. A corrupt store does not stand in the way.
func Forget(state statedir.State, ref backends.Ref) error {
	desk := queue.New(state, nil, func(error) {})
	defer desk.Close()
	return forget(context.Background(), desk, ref)
}

func forget(ctx context.Context, desk *queue.Queue, ref backends.Ref) error {
	summary, err := desk.Store.Summary(ref)
	if err == nil {
		desk.RecoverIfNoRunner(ctx, ref)
		err = errors.Join(
			desk.Drain(ref, store.Failed, policy.Refuse(policy.Removed, "the service was removed")),
			desk.Store.Forget(ref))
		desk.Warn(report.WriteMetrics(desk.State, desk.Store, summary.MetricsFile))
	} else if errors.Is(err, problem.ErrCorrupt) {
		err = nil
	}
	return errors.Join(err, desk.Dir(ref).Remove())
}
