package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
)

func (a *app) applyCommand() *cobra.Command {
	var (
		t    transaction
		only selection
	)
	cmd := &cobra.Command{
		Use:   "apply [PLANFILE]",
		Short: "Make the machine match the configuration",
		Long: `Shows the plan, asks, and carries it out as one transaction: if any step fails,
or the power does, the machine ends as it was. Runs in progress are left alone,
and hand edits are backed up before they are replaced.

Given a saved plan, it applies exactly that, without asking, or refuses if the
machine has changed since.`,
		Example: `  svcplan apply
  svcplan apply --yes -f common.hcl -f laptop.hcl
  svcplan apply reviewed.plan`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.runs(func(ctx context.Context, args []string) (view.Result, error) {
			if len(args) == 1 {
				return a.applySaved(ctx, t, only, args[0])
			}
			w, err := a.want()
			if err != nil {
				return nil, err
			}
			if err := a.narrowOnMachine(only, w); err != nil {
				return nil, err
			}
			t.warnings = w.project.Warnings
			return orNothing(a.runTransaction(ctx, t, w.machine, w.goal))
		}),
	}
	t.flags(cmd)
	t.installFlags(cmd)
	a.selectionFlags(cmd, &only)
	return cmd
}

func (a *app) applySaved(ctx context.Context, t transaction, only selection, path string) (view.Result, error) {
	hasVariables := len(a.vars)+len(a.varFiles) > 0
	changesThePlan := !only.isEmpty() || a.namesProject() || hasVariables
	if changesThePlan {
		return nil, usage("a saved plan is applied as it is").
			Remedy("Give -f, --var, --project, --target and --group to `svcplan plan --out` instead.")
	}
	saved, err := plan.Open(path)
	if err != nil {
		return nil, err
	}
	a.target.Root = cmp.Or(a.target.Root, saved.Host.Root)
	m, err := a.target.Resolve(string(saved.Host.Scope))
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(control.CheckProjectName(saved.Goal.Project), saved.Fits(m)); err != nil {
		return nil, err
	}
	t.yes, t.stored, t.fingerprint = true, true, saved.Fingerprint
	return orNothing(a.runTransaction(ctx, t, m, saved.Goal))
}

// orNothing keeps a nil pointer from passing for a result.
func orNothing(applied *view.Applied, err error) (view.Result, error) {
	if err != nil {
		return nil, err
	}
	return applied, nil
}
