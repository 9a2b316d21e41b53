package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/status"
)

func (a *app) queueCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "queue",
		Short:   "List the runs that are waiting or running, by lane",
		Example: "  svcplan queue",
		RunE: a.inSession(func(_ context.Context, s *control.Session, _ []string) (view.Result, error) {
			active, lanes, err := status.Active(s.Operator.Queue, s.Project)
			if err != nil {
				return nil, err
			}
			return view.QueueOf(active, lanes, time.Now()), nil
		}),
	}
}

func (a *app) cancelCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "cancel RUN",
		Short:             "Withdraw a queued run",
		Long:              "`svcplan queue` shows the ids. A run that has started is ended by `svcplan stop`.",
		Example:           "  svcplan cancel mjfq1x2a",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.inSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
			run, err := s.Operator.Cancel(ctx, args[0])
			if err != nil {
				return nil, err
			}
			return view.OneRun{Run: run}, nil
		}),
	}
}
