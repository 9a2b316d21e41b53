package cli

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/problem"
)

func (a *app) rollbackCommand() *cobra.Command {
	var t transaction
	cmd := &cobra.Command{
		Use:   "rollback [N]",
		Short: "Go back to an earlier generation",
		Long: `Plans and applies generation N, or the one before the present. That makes a new
generation, so a second rollback undoes the first. The configuration is not
changed, and the next apply goes by it again.`,
		Example: `  svcplan rollback
  svcplan rollback 12 --project dotfiles --yes`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.runs(func(ctx context.Context, args []string) (view.Result, error) { return a.rollback(ctx, t, args) }),
	}
	t.flags(cmd)
	t.installFlags(cmd)
	return cmd
}

func (a *app) rollback(ctx context.Context, t transaction, args []string) (view.Result, error) {
	n := 0
	if len(args) == 1 {
		n, _ = strconv.Atoi(args[0])
		if n < 1 {
			return nil, usage("%q is not the number of a generation", args[0]).
				Remedy("`svcplan generations` lists them.")
		}
	}
	in, err := a.oneProject(ctx, true)
	if err != nil {
		return nil, err
	}
	if in.Project == "" {
		return nil, problem.New(problem.Service, "nothing has been applied, so there is nothing to go back to")
	}
	// An interrupted apply may have left a generation that its undo removes.
	if err := a.settleFirst(ctx, t, in.Machine, in.Project); err != nil {
		return nil, err
	}
	goal, err := plan.Rollback(in.Machine, in.Project, n)
	if err != nil {
		return nil, err
	}
	t.stored = true
	return orNothing(a.runTransaction(ctx, t, in.Machine, goal))
}
