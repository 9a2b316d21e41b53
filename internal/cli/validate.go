package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/machine"
)

func (a *app) validateCommand() *cobra.Command {
	var allHosts bool
	cmd := &cobra.Command{
		Use:   "validate",
		Short: "Check the configuration",
		Long: `Check the configuration alone. This needs no scheduler, and does not look for
the programs that the services run. --all-hosts checks it for every host block,
and that each host's scheduler can take it.`,
		Example: `  svcplan validate
  svcplan validate --all-hosts
  svcplan validate -f base.hcl -f laptop.hcl --backend launchd`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) {
			if allHosts {
				return a.validateAllHosts(ctx)
			}
			p, err := a.review()
			if err != nil {
				return nil, err
			}
			if err := a.checkStatedScope(p); err != nil {
				return nil, err
			}
			warnings := view.List(p.Warnings)
			return view.Valid{Valid: true, Project: p.Name, Services: len(p.Services), Warnings: warnings}, nil
		}),
	}
	cmd.Flags().BoolVar(&allHosts, "all-hosts", false, "check it for every host block")
	return cmd
}

// checkStatedScope refuses "user" in user scope, if the scope does not depend
// on who runs the command.
func (a *app) checkStatedScope(p *compile.Project) error {
	user, listed := a.target.ListedUser()
	followsBlock := listed && user != ""
	stated := a.target.ScopeIsSet() || p.Settings.Scope != "" || followsBlock
	if !stated || !hosts.NeedsSystemScope(p) {
		return nil
	}
	delete(a.target.Facts, machine.ZoneFact) // no wake-up is rendered here
	m, err := a.target.Resolve(p.Settings.Scope)
	if err == nil {
		_, err = p.Jobs(compile.Machine{Scope: m.Config.Scope, HomeOf: m.HomeOf})
	}
	return err
}
