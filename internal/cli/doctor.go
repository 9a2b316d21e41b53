package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

func (a *app) doctorCommand() *cobra.Command {
	var fix, offline bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this machine can run its jobs",
		Long: `Checks the configuration, the scheduler, the runner, each job's programs, folders
and secrets, the state folder, the record of runs, and drift. It has the scheduler
start the runner with nothing to do, and compares each timer with its next due time.
Whatever does not pass comes with its remedy. It exits with 21 if any check fails.`,
		Example: `  svcplan doctor
  svcplan doctor --fix --offline`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) { return a.doctor(ctx, fix, offline) }),
	}
	cmd.Flags().BoolVar(&fix, "fix", false, "repair what loses nothing, and start what is overdue")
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
	checks = append(checks, a.healthFindings(ctx, m, fix)...)
	result := view.Examination{Checks: checks, Overall: doctor.Overall(checks)}
	if result.Overall == backends.Fail {
		a.exit = problem.Service.ExitStatus()
	}
	return result, nil
}

// healthFindings are what status would say, so that doctor has an answer for whoever it sends.
func (a *app) healthFindings(ctx context.Context, m *machine.Machine, fixed bool) []backends.Finding {
	in := control.Installation{Machine: m, Project: a.project}
	s := in.Open(func(error) {}) // doctor has checks of its own for what cannot be read
	defer s.Close()
	var services []*status.Service
	// A runner that the fix has started needs a moment to take up its work.
	backoff.Policy{First: 50 * time.Millisecond, Factor: 2, Max: time.Second}.Until(5*time.Second, func() bool {
		services, _ = s.Status(ctx)
		return !fixed || !slices.ContainsFunc(services, (*status.Service).LacksRunner)
	})
	return status.Findings(services)
}
