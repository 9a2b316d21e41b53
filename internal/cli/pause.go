package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/operate"
)

// pausing is [operate.Operator.Pause] or [operate.Operator.Resume].
type pausing func(o operate.Operator, ctx context.Context, refs []backends.Ref, reason string) ([]operate.Change, error)

func (a *app) pauseCommand() *cobra.Command {
	return a.pausingCommand(operate.Operator.Pause, &cobra.Command{
		Use:   "pause ID...",
		Short: "Skip a service's runs until it is resumed",
		Long:  "Its units stay as they are, and a run in progress goes on.",
		Example: `  svcplan pause backup --reason "disk is being replaced"
  svcplan pause --group network`,
	})
}

func (a *app) resumeCommand() *cobra.Command {
	return a.pausingCommand(operate.Operator.Resume, &cobra.Command{
		Use:     "resume ID...",
		Short:   "Lift a pause, and clear the backoff and the breaker",
		Example: "  svcplan resume backup",
	})
}

func (a *app) disableGroupCommand() *cobra.Command {
	return a.pausingCommand(operate.Operator.Pause, &cobra.Command{
		Use:     "disable-group GROUP",
		Short:   "The same as pause --group",
		Example: "  svcplan disable-group network",
	})
}

func (a *app) enableGroupCommand() *cobra.Command {
	return a.pausingCommand(operate.Operator.Resume, &cobra.Command{
		Use:     "enable-group GROUP",
		Short:   "The same as resume --group",
		Example: "  svcplan enable-group network",
	})
}

// pausingCommand completes a command whose arguments are ids, or else one group.
func (a *app) pausingCommand(act pausing, cmd *cobra.Command) *cobra.Command {
	var group, reason string
	cmd.Flags().StringVar(&reason, "reason", "", "`TEXT` that says why")
	if strings.HasSuffix(cmd.Use, "GROUP") {
		cmd.Args, cmd.ValidArgsFunction = cobra.ExactArgs(1), a.installedGroups()
		cmd.PreRun = func(_ *cobra.Command, args []string) { group = args[0] }
	} else {
		cmd.Flags().StringVar(&group, "group", "", "every service in the `GROUP`")
		completeFlagWith(cmd, "group", a.installedGroups())
		cmd.ValidArgsFunction = a.installedIDs()
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if (group == "") == (len(args) == 0) {
				return usage("%s takes either ids or --group", cmd.Name()).Remedy(seeHelp(cmd))
			}
			return nil
		}
	}
	cmd.RunE = a.inSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
		refs, err := s.FindAll(args)
		if group != "" {
			refs, err = s.Operator.Members(group, s.Services())
		}
		if err != nil {
			return nil, err
		}
		changes, err := act(s.Operator, ctx, refs, reason)
		return view.Operated{Services: changes}, err
	})
	return cmd
}
