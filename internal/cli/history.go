package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/run/store"
)

func (a *app) historyCommand() *cobra.Command {
	var limit int
	var failed bool
	cmd := &cobra.Command{
		Use:   "history [ID]",
		Short: "List the runs that have ended, newest first",
		Example: `  svcplan history backup
  svcplan history --failed -n 5`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.installedIDs(),
		RunE: a.inSession(func(_ context.Context, s *control.Session, args []string) (view.Result, error) {
			if limit < 1 {
				return nil, usage("-n is %d, and must be at least 1", limit)
			}
			filter := store.Filter{Project: s.Project, Limit: limit}
			if failed {
				filter.Outcome = store.Failed
			}
			if len(args) > 0 {
				ref, err := s.FindPast(args[0])
				if err != nil {
					return nil, err
				}
				filter.Project, filter.Service = ref.Project, ref.Service
			}
			history, err := s.Operator.History(filter)
			if err != nil {
				return nil, err
			}
			return view.HistoryOf(history, len(args) > 0), nil
		}),
	}
	cmd.Flags().IntVarP(&limit, "limit", "n", 20, "list at most `N` runs")
	cmd.Flags().BoolVar(&failed, "failed", false, "list only runs that failed")
	return cmd
}
