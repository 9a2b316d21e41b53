package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/schema"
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
			if services, err = a.placeBundles(p, services); err != nil {
				return nil, err
			}
			return view.ConfigOf(p, services, explain), nil
		}),
	}
	cmd.Flags().BoolVar(&explain, "explain", false, "say which file and line set each value")
	return cmd
}

// placeBundles gives the services, and the project's handlers, the paths that their bundles have once installed.
func (a *app) placeBundles(p *compile.Project, services []schema.Service) ([]schema.Service, error) {
	set := bundle.SetOf(p)
	if len(set) == 0 {
		return services, nil
	}
	m, err := a.target.Resolve(p.Settings.Scope)
	if err != nil {
		return nil, err
	}
	if p.Settings.Handlers, _, err = bundle.Place(p.Settings.Handlers, set, m.OS(), m.Copies(p.Name)); err != nil {
		return nil, err
	}
	services, _, err = bundle.Place(services, set, m.OS(), m.Copies(p.Name))
	return services, err
}
