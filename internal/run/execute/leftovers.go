package execute

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
)

// daemonGrace is shorter than [process.Grace], since the daemon is down meanwhile.
const daemonGrace = 3 * time.Second

// forkTime is how soon a daemon that leaves processes behind must exit, to be taken for one that forks.
const forkTime = 10 * time.Second

// closeTree deals with what the attempt's commands have left running. The next
// attempt must not meet what a failed one left.
func (a *attempt) closeTree(ctx context.Context, result *store.Result, lasted time.Duration) {
	grace := process.Grace
	if a.svc.Continuous() {
		grace = daemonGrace
	} else if result.Outcome.Good() {
		a.release(a.tree, a.log, "it")
		return
	}
	a.tree.Finish(ctx, grace, func(names string) {
		noteEnding(a.log, "it")(names)
		if result.Outcome == store.Success && lasted < forkTime { // only a daemon's gets here
			result.Detail = "it forks into the background, leaving " + names + "; " +
				"give it the option that keeps it in the foreground"
		}
	})
	a.tree.Close()
}

// release lets what is left of a tree run on for as long as the runner does.
func (e *Env) release(tree *process.Tree, log *logs.Stream, who string) {
	if outlivesRunner(e.file) {
		tree.Close()
		return
	}
	tree.Release(noteEnding(log, who))
}

func noteEnding(log *logs.Stream, who string) func(names string) {
	return func(names string) { log.Notef("ending what %s left running: %s", who, names) }
}

// outlivesRunner reports whether the service's unit tells systemd to leave its processes alone.
func outlivesRunner(f *job.File) bool {
	mode := unitvalue.Last(f.SystemdItems("KillMode"))
	return mode == "process" || mode == "none"
}
