package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/run/execute"
)

func (a *app) heartbeatCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "heartbeat",
		Short:   "Say, from inside a job, that it is alive",
		Long:    `A health check of type "heartbeat" fails when the last one is older than max_age.`,
		Example: `  while do-some-work; do "$SVCPLAN_BIN" heartbeat; done`,
		RunE: a.runs(func(context.Context, []string) (view.Result, error) {
			if err := execute.Heartbeat(); err != nil || !a.json {
				return nil, err
			}
			return view.Message{Message: "The heartbeat was noted."}, nil
		}),
	}
}
