package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

func (a *app) doctorCommand() *cobra.Command {
	var fix, offline bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this machine can run its jobs",
		Long: `Checks the configuration, the scheduler, the runner, each job's programs, folders
and secrets, the state folder, the record of runs, and drift. Whatever does not
pass comes with its remedy. It exits with 21 if any check fails.`,
		Example: `  svcplan doctor
  svcplan doctor --fix --offline`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) { return a.doctor(ctx, fix, offline) }),
	}
	cmd.Flags().BoolVar(&fix, "fix", false, "repair what can be repaired with nothing lost")
	cmd.Flags().BoolVar(&offline, "offline", false, "do not look up the hosts of notifications")
	return cmd
}

func (a *app) doctor(ctx context.Context, fix, offline bool) (view.Result, error) {
	options := doctor.Options{Project: a.project, Offline: offline}
	m, err := a.target.Resolve("")
	if err != nil {
		return nil, err
	}
	foundOne := !a.namesProject() && len(compile.Find(machine.Environ())) > 0
	if len(a.files) > 0 || foundOne {
		if w, err := a.want(); err != nil {
			options.Invalid = err
		} else {
			m, options.Goal = w.machine, w.goal
		}
	}
	if err := cmp.Or(control.CheckProjectName(a.project), control.CheckReadable(m)); err != nil {
		return nil, err
	}
	if fix {
		applier, done := a.applier(m, apply.Options{})
		defer done()
		options.Repair = func(ctx context.Context, project string) error {
			_, err := applier.Apply(ctx, plan.Restore(project), apply.Unreviewed)
			return err
		}
	}
	checks, err := doctor.Examine(ctx, m, options)
	if err != nil {
		return nil, err
	}
	result := view.Examination{Checks: checks, Overall: doctor.Overall(checks)}
	if result.Overall == backends.Fail {
		a.exit = problem.Service.ExitStatus()
	}
	return result, nil
}
