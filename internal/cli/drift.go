package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
)

type driftFlags struct {
	apply.Options
	fix, unapplied bool
}

func (a *app) driftCommand() *cobra.Command {
	var flags driftFlags
	cmd := &cobra.Command{
		Use:   "drift",
		Short: "Find what was changed behind svcplan's back",
		Long: `Compares every installed project with its manifest: edited, missing and stray
files, stopped, disabled and masked units, and the runner. It needs no
configuration. When all is well it prints nothing, so cron mails only trouble;
otherwise it exits with 2.

With --unapplied it compares with the configuration too, and prints one line for
each service that differs. --fix never applies the configuration.`,
		Example: `  svcplan drift
  svcplan drift --fix
  svcplan drift --unapplied -f /etc/svcplan`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) { return a.drift(ctx, flags) }),
	}
	cmd.Flags().BoolVar(&flags.fix, "fix", false, "restore what was applied, backing up hand edits")
	cmd.Flags().BoolVar(&flags.unapplied, "unapplied", false, "also compare with the configuration")
	lockTimeoutFlag(cmd, &flags.Options)
	return cmd
}

// driftSubject is what drift looks at.
type driftSubject struct {
	*control.Installation
	// configured means that -f names the project, and that it has services.
	configured bool
	// goal is that of the configuration, with --unapplied.
	goal *plan.Goal
}

func (a *app) driftSubject(unapplied bool) (*driftSubject, error) {
	if !unapplied && len(a.files) == 0 {
		in, err := a.installed()
		return &driftSubject{Installation: in}, err
	}
	project, err := a.loadQuietly() // its warnings would be in every mail from cron
	if err != nil {
		return nil, err
	}
	m, err := a.target.Resolve(project.Settings.Scope)
	if err != nil {
		return nil, err
	}
	s := &driftSubject{Installation: &control.Installation{Machine: m}}
	if a.namesProject() {
		s.Project, s.configured = project.Name, len(project.Services) > 0
	}
	if err := control.CheckReadable(m); err != nil || !unapplied {
		return s, err
	}
	s.goal, err = plan.Want(project, m)
	return s, err
}

func (s *driftSubject) find(ctx context.Context) (plan.DriftReport, error) {
	found, err := plan.FindDrift(ctx, s.Machine, s.Project)
	projects := []string{s.Project}
	if s.Project == "" {
		projects = s.Projects()
	}
	found.AddLost(s.Machine, projects, s.configured)
	return found, err
}

func (a *app) drift(ctx context.Context, flags driftFlags) (view.Result, error) {
	s, err := a.driftSubject(flags.unapplied)
	if err != nil {
		return nil, err
	}
	found, err := s.find(ctx)
	if unknown := a.checkProjectFlag(s.Installation); unknown != nil && len(found.Drift) == 0 {
		return nil, unknown
	}
	report := view.NewDriftReport(found)
	if flags.fix && len(found.Drift) > 0 {
		backups, fixErr := a.fixDrift(ctx, s.Installation, found, flags.Options)
		left, leftErr := s.find(ctx)
		err = cmp.Or(fixErr, leftErr)
		report = view.NewDriftReport(left)
		report.AfterFix(found, backups)
	}
	if flags.unapplied {
		p, planErr := plan.Make(ctx, s.Machine, s.goal)
		if planErr == nil {
			report.AddUnapplied(p)
		}
		err = cmp.Or(err, planErr)
	}
	for _, warning := range report.Warnings {
		a.warn(warning)
	}
	if len(report.Drift)+len(report.Unapplied) > 0 {
		a.exit = exitDifferences
	}
	return report, err
}

func (a *app) fixDrift(
	ctx context.Context, in *control.Installation, found plan.DriftReport, options apply.Options,
) (backups []string, failures error) {
	applier, done := a.applier(in.Machine, options)
	defer done()
	var projects []string
	for _, drift := range found.Drift {
		if !slices.Contains(found.Unclaimed, drift.Project) && !slices.Contains(found.Lost, drift.Project) {
			projects = append(projects, drift.Project)
		}
	}
	for _, project := range slices.Compact(projects) {
		outcome, err := applier.Apply(ctx, plan.Restore(project), apply.Unreviewed)
		failures = errors.Join(failures, err)
		if err == nil {
			backups = append(backups, outcome.Backups...)
		}
	}
	return backups, failures
}
