package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
)

func (a *app) notifyTestCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "notify-test [ID]",
		Short: "Send a test through a service's channels",
		Long: `Has the scheduler send a test through each notify block and the ping_url, with the
service's user and secrets, and shows what each answered. It adds no run, and marks
no check as up or down. With no id it tests every service, and a shared channel once.`,
		Example: `  svcplan notify-test backup
  svcplan notify-test --json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.installedIDs(),
		RunE: a.inLiveSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
			refs, err := s.FindAll(args)
			if err != nil {
				return nil, err
			} else if len(args) == 0 {
				refs = s.Services()
			}
			tests, err := s.Operator.TestChannels(ctx, refs)
			if len(tests) == 0 {
				return nil, err
			}
			return view.ChannelTests{Channels: tests}, err
		}),
	}
}
