package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/cli/view"
)

func (a *app) repairCommand() *cobra.Command {
	var options apply.Options
	cmd := &cobra.Command{
		Use:   "repair",
		Short: "Settle an interrupted apply, and rebuild corrupt state",
		Long: `Rolls back an apply that was interrupted. Moves each corrupt file to
NAME.corrupt.TIME and rebuilds it: a manifest from the latest generation, job
files from the manifest, the record of runs anew. It deletes nothing.`,
		Example: "  svcplan repair",
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) {
			in, err := a.installed()
			if err != nil {
				return nil, err
			}
			applier, done := a.applier(in.Machine, options)
			defer done()
			repaired, err := applier.Repair(ctx, in.Projects())
			if err != nil && len(repaired) == 0 {
				return nil, err
			}
			return view.Repairs{Repairs: view.List(repaired)}, err
		}),
	}
	lockTimeoutFlag(cmd, &options)
	return cmd
}
