package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
)

func (a *app) configCommand() *cobra.Command {
	var explain bool
	cmd := &cobra.Command{
		Use:   "config [ID]",
		Short: "Show services as they are resolved",
		Long: `Show services after variables, defaults, groups, layers and overrides have been
applied. Built-in defaults are left out, except with --explain or --json.`,
		Example: `  svcplan config
  svcplan config backup --explain`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.configuredIDs(),
		RunE: a.runs(func(_ context.Context, args []string) (view.Result, error) {
			p, err := a.review()
			if err != nil {
				return nil, err
			}
			services, err := selectServices(p, args)
			if err != nil {
				return nil, err
			}
			return view.ConfigOf(p, services, explain), nil
		}),
	}
	cmd.Flags().BoolVar(&explain, "explain", false, "say which file and line set each value")
	return cmd
}
