package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control/operate"
)

func (a *app) startCommand() *cobra.Command {
	return a.switcher(operate.Operator.Start, &cobra.Command{
		Use:   "start ID...",
		Short: "Start a daemon, or a job that was stopped",
		Long: `Starts a daemon and what it requires, and waits until it is up. A job that was
stopped follows its schedule again; any other job gets one run.`,
		Example: "  svcplan start web",
	})
}

func (a *app) stopCommand() *cobra.Command {
	return a.switcher(operate.Operator.Stop, &cobra.Command{
		Use:   "stop ID...",
		Short: "End a service's runs, and keep it down until it is started",
		Long: `Stops the service, cancels its queued runs, and stops the daemons that require
it. It stays down across reboots and applies, and that is no drift.`,
		Example: "  svcplan stop web",
	})
}

func (a *app) restartCommand() *cobra.Command {
	return a.switcher(operate.Operator.Restart, &cobra.Command{
		Use:     "restart ID...",
		Short:   "Stop a service and start it again",
		Long:    "Running daemons that require it are restarted too. A job gets one new run.",
		Example: "  svcplan restart web",
	})
}

func (a *app) switcher(act func(operate.Operator, context.Context, []backends.Ref) ([]operate.Change, error), cmd *cobra.Command) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = cobra.MinimumNArgs(1), a.installedIDs()
	cmd.RunE = a.onLiveSite(func(ctx context.Context, s site, args []string) (view.Result, error) {
		refs, err := s.findAll(args)
		if err != nil {
			return nil, err
		}
		changes, err := act(s.operator, ctx, refs)
		return view.Operated{Services: changes}, err
	})
	return cmd
}
