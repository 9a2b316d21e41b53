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

func (a *app) driftCommand() *cobra.Command {
	var (
		fix     bool
		options apply.Options
	)
	cmd := &cobra.Command{
		Use:   "drift",
		Short: "Find what was changed behind svcplan's back",
		Long: `Compares every installed project with its manifest: edited, missing and stray
files, stopped, disabled and masked units, and the runner. It needs no
configuration. When all is well it prints nothing, so cron mails only trouble;
otherwise it exits with 2.`,
		Example: `  svcplan drift
  svcplan drift --fix`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) { return a.drift(ctx, fix, options) }),
	}
	cmd.Flags().BoolVar(&fix, "fix", false, "restore what was applied, backing up hand edits")
	lockTimeoutFlag(cmd, &options)
	return cmd
}

func (a *app) drift(ctx context.Context, fix bool, options apply.Options) (view.Result, error) {
	in, err := a.installed()
	if err != nil {
		return nil, err
	}
	found, err := plan.FindDrift(ctx, in.Machine, in.Project)
	if unknown := a.checkProjectFlag(in); unknown != nil && len(found.Drift) == 0 {
		return nil, unknown
	}
	report := view.NewDriftReport(found)
	if fix && len(found.Drift) > 0 {
		backups, fixErr := a.fixDrift(ctx, in, found, options)
		left, leftErr := plan.FindDrift(ctx, in.Machine, in.Project)
		err = cmp.Or(fixErr, leftErr)
		report = view.NewDriftReport(left)
		report.AfterFix(found, backups)
	}
	for _, warning := range report.Warnings {
		a.warn(warning)
	}
	if len(report.Drift) > 0 {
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
		if !slices.Contains(found.Unclaimed, drift.Project) {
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
