package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/operate"
)

func (a *app) startCommand() *cobra.Command {
	return a.lifecycleCommand(operate.Operator.Start, &cobra.Command{
		Use:   "start ID...",
		Short: "Start a daemon, or a job that was stopped",
		Long: `Starts a daemon and what it requires, and waits until it is up. A job that was
stopped follows its schedule again; any other job gets one run.`,
		Example: "  svcplan start web",
	})
}

func (a *app) stopCommand() *cobra.Command {
	return a.lifecycleCommand(operate.Operator.Stop, &cobra.Command{
		Use:   "stop ID...",
		Short: "End a service's runs, and keep it down until it is started",
		Long: `Stops the service, cancels its queued runs, and stops the daemons that require
it. It stays down across reboots and applies, and that is no drift.`,
		Example: "  svcplan stop web",
	})
}

func (a *app) restartCommand() *cobra.Command {
	return a.lifecycleCommand(operate.Operator.Restart, &cobra.Command{
		Use:     "restart ID...",
		Short:   "Stop a service and start it again",
		Long:    "Running daemons that require it are restarted too. A job gets one new run.",
		Example: "  svcplan restart web",
	})
}

func (a *app) reloadCommand() *cobra.Command {
	return a.lifecycleCommand(operate.Operator.Reload, &cobra.Command{
		Use:   "reload ID...",
		Short: "Ask a daemon to reload, without a restart",
		Long: `Sends the daemon's main process lifecycle.reload_signal, by default SIGHUP. It
fails if the daemon is not running, or ends on that signal. Not on Windows.`,
		Example: "  svcplan reload web",
	})
}

func (a *app) lifecycleCommand(act serviceAction, cmd *cobra.Command) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = cobra.MinimumNArgs(1), a.installedIDs()
	cmd.RunE = a.inLiveSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
		find := s.FindAll
		if cmd.Name() == "stop" {
			find = s.FindLive
		}
		refs, err := find(args)
		if err != nil {
			return nil, err
		}
		changes, err := act(s.Operator, ctx, refs)
		return view.Operated{Services: changes}, err
	})
	return cmd
}
