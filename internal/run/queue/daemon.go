package queue

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// StartDaemon has a daemon start now: also one that was stopped, has given up, or is
// waiting to try again.
func (q *Queue) StartDaemon(ctx context.Context, ref backends.Ref) error {
	dir := q.Dir(ref)
	if err := dir.SetStopped(false); err != nil {
		return err
	}
	done := dir.BeginKick() // a live runner looks for this too
	defer done()
	return q.Kick(ctx, ref)
}

// AwaitUp returns nil once a process of the daemon that started after since is
// up, or the daemon is held back on purpose: by a pause, or by a condition.
// Otherwise its error ends with the daemon's last log lines.
func AwaitUp(ctx context.Context, f *job.File, since time.Time) error {
	// A process counts as up after a second, and the runner's own timeout should come first.
	const slack = 1500 * time.Millisecond
	poll := backoff.Policy{First: 4 * time.Millisecond, Factor: 1.5, Max: 50 * time.Millisecond}
	dir := store.DirOf(statedir.Local(f.StateDir), f.Ref())
	timeout := f.Service.Lifecycle.StartTimeout.Std()
	deadline := time.Now().Add(timeout + slack)
	extended := false

	for range poll.Tries(ctx) {
		daemon := dir.Daemon()
		fresh, started := daemon.Changed.After(since), daemon.Started.After(since)
		if started && !extended { // the time that its dependencies took is not its own
			deadline = time.Now().Add(timeout + slack)
			extended = true
		}
		waits := fresh && awaitsDependency(daemon) && time.Since(since) < maxDependencyWait
		if waits && dir.Alive() {
			deadline = time.Now().Add(timeout + slack)
		}
		up := started && daemon.Phase == store.PhaseUp
		held := fresh && heldOnPurpose(daemon)
		failed := fresh && (daemon.Phase == store.PhaseEnded || daemon.Phase == store.PhaseUnhealthy)
		switch {
		case up && dir.Alive(), held && !started:
			return nil
		case held, failed:
			return notUp(f, since, "did not come up", daemon.Detail)
		case time.Now().After(deadline):
			if !fresh {
				daemon.Detail = "the scheduler did not start its runner"
			}
			return notUp(f, since, "was not up within "+schedule.FormatDuration(timeout), daemon.Detail)
		}
	}
	return ctx.Err()
}

// maxDependencyWait keeps a job that hangs from holding an apply, and with it the whole project, for good.
const maxDependencyWait = time.Hour

func awaitsDependency(daemon store.DaemonState) bool {
	return daemon.Phase == store.PhaseWaiting && daemon.Reason == policy.Dependency
}

// heldOnPurpose reports whether a daemon was refused a start, and not because of another service.
func heldOnPurpose(daemon store.DaemonState) bool {
	byOther := daemon.Reason == policy.Dependency || daemon.Reason == policy.Conflict
	return daemon.Phase == store.PhaseHeld && !byOther
}

func notUp(f *job.File, since time.Time, summary, detail string) error {
	var text strings.Builder
	text.WriteString(f.Service.ID + " " + summary)
	if detail != "" {
		text.WriteString(": " + detail)
	}
	const shown = 10
	path := statedir.Local(f.StateDir).Project(f.Project).Log(f.Service.ID)
	lines, _, _ := logs.Tail(path, "", shown)
	for _, line := range lines {
		if !line.Time.Before(since.Truncate(time.Millisecond)) {
			fmt.Fprintf(&text, "\n| %s", line.Labelled())
		}
	}
	return problem.New(problem.Service, "%s", text.String())
}
