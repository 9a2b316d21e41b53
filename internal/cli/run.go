package cli

import (
	"context"
	"errors"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/check"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/journal"
	"github.com/svcplan/svcplan/internal/run/runner"
	"github.com/svcplan/svcplan/internal/run/store"
)

// A runner whose warnings nobody reads must neither grow nor stay: while its unit
// is active, the scheduler does not start it again.
const (
	unreadWarnings = 64 << 10 // bytes
	warningsGrace  = time.Second
)

func (a *app) runCommand() *cobra.Command {
	var hold time.Duration
	var detach, watchQueue bool
	cmd := &cobra.Command{
		Use:     "run JOBFILE",
		Short:   "Do whatever is due or queued for one service",
		Long:    "This is what units start. To run a service now, use `svcplan trigger`.",
		Example: "  svcplan run ~/.local/state/svcplan/projects/home/jobs/backup.json",
		Hidden:  true,
		Args: func(cmd *cobra.Command, args []string) error {
			if !watchQueue && len(args) > 0 && !isJobFile(args[0]) {
				return meansTrigger(args[0])
			}
			return cobra.ExactArgs(1)(cmd, args)
		},
		RunE: a.runs(func(ctx context.Context, args []string) (_ view.Result, err error) {
			surviveBrokenPipe()
			a.spool.limit, a.spool.grace = unreadWarnings, warningsGrace
			a.neverBlock()
			options := runner.Options{
				Backend: a.backendOf, Settler: settler{a}, Applied: manifest.JobFiles, Check: a.check,
				Journal: journal.Open(a.spool.paced(a.stderr)), Hold: hold, Warn: a.warnOf,
			}
			switch {
			case watchQueue:
				return nil, runner.WatchQueue(ctx, args[0], options)
			case detach:
				a.exit, err = process.Detach("run", "--hold", hold.String(), "--", args[0])
				return nil, err
			}
			runtime.GOMAXPROCS(1) // a runner mostly waits, and more threads only cost memory and start-up time
			process.AdoptOrphans()
			err = runner.Run(process.ListenForStop(ctx, args[0]), args[0], options)
			if errors.Is(err, runner.ErrSignalled) {
				a.spool.flush()
				dieOfSIGTERM()
			}
			return nil, err
		}),
	}
	cmd.Flags().DurationVar(&hold, "hold", 0, "stay for a due time that is at most `DURATION` away")
	cmd.Flags().BoolVar(&detach, "detach", false, "let the run outlive this process")
	cmd.Flags().BoolVar(&watchQueue, "queue", false, "watch the queue of the project whose folder is given")
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return usage("%w", err).
			Remedy("`svcplan run` is what units start. To run a service now, use `svcplan trigger`.")
	})
	return cmd
}

// isJobFile tells the argument of a unit, even if that file is gone, from an id that somebody typed.
func isJobFile(arg string) bool {
	if strings.HasSuffix(arg, ".json") {
		return true
	}
	_, err := job.Read(arg)
	return err == nil
}

func meansTrigger(id string) error {
	remedy := "To run a service now, use `svcplan trigger " + id + "`, or in the foreground `svcplan try " + id + "`."
	return problem.New(problem.Service, "run is what units start, and %q is not a job file", id).
		Remedy(remedy, "svcplan trigger "+id)
}

func (a *app) backendOf(f *job.File) (backends.Backend, error) {
	m, err := machine.Options{Scope: string(f.Scope), Trace: a.target.Trace}.Resolve("")
	if err != nil {
		return nil, err
	}
	return m.Backend, nil
}

// settler is the [runner.Settler].
type settler struct{ *app }

func (settler) Scope(project statedir.Project) backends.Scope { return apply.InterruptedScope(project) }

func (s settler) Settle(ctx context.Context, scope backends.Scope, state statedir.State, project string) (bool, error) {
	m, err := s.machineOfUnit(scope, state)
	if err != nil {
		return false, err
	}
	applier := apply.New(m, apply.Options{})
	applier.Warn = s.warn
	return applier.SettleAtStartup(ctx, project)
}

// check is the [runner.Checker].
func (a *app) check(ctx context.Context, state statedir.State, project string, findings store.Findings) error {
	scope, installed := check.Scope(state, project)
	if !installed {
		return nil
	}
	m, err := a.machineOfUnit(scope, state)
	if err != nil {
		return err
	}
	in := control.Installation{Machine: m, Project: project}
	s := in.Open(a.warnOf)
	defer s.Close()
	return check.Run(ctx, s, findings)
}

// machineOfUnit is for a queue unit, which has the state folder in its arguments alone.
func (a *app) machineOfUnit(scope backends.Scope, state statedir.State) (*machine.Machine, error) {
	if err := os.Setenv("SVCPLAN_STATE_DIR", state.Dir); err != nil {
		return nil, err
	}
	return machine.Options{Scope: string(scope), Trace: a.target.Trace}.Resolve("")
}

func (a *app) warnOf(err error) { a.warn(err.Error()) }
