package cli

import (
	"context"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/problem"
)

func (a *app) destroyCommand() *cobra.Command {
	var (
		t   transaction
		all bool
	)
	cmd := &cobra.Command{
		Use:   "destroy [ID...]",
		Short: "Remove installed services",
		Long: `Removes units, job files and captured secrets, as one transaction for each
project. History, logs and generations are kept, so rollback brings it all back.

With no ids it removes the whole project that --project or the configuration
names. Where neither names one, --all removes the only project that is installed.`,
		Example: `  svcplan destroy backup
  svcplan destroy --all --project dotfiles --yes`,
		Args:              cobra.ArbitraryArgs,
		ValidArgsFunction: a.installedIDs(),
		RunE: a.runs(func(ctx context.Context, ids []string) (view.Result, error) {
			return a.destroy(ctx, t, all, ids)
		}),
	}
	t.flags(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "remove every service of the project")
	return cmd
}

func (a *app) destroy(ctx context.Context, t transaction, all bool, names []string) (view.Result, error) {
	if all && len(names) > 0 {
		return nil, usage("--all takes no ids").Remedy("Name either the services or --all.")
	}
	in, toRemove, err := a.destroyTargets(ctx, all, names)
	if err != nil {
		return nil, err
	}
	var applied []*view.Applied
	for _, project := range slices.Sorted(maps.Keys(toRemove)) {
		goal := plan.Removal(project, toRemove[project])
		if p, err := plan.Make(ctx, in.Machine, goal); err == nil && p.NoChange() {
			continue
		}
		result, err := a.runTransaction(ctx, t, in.Machine, goal)
		if err != nil {
			return nil, err
		}
		applied = append(applied, result)
	}
	return view.NewDestroyed(applied, t.dryRun), nil
}

// idsByProject lists services of each project. No ids stand for all of them.
type idsByProject map[string][]string

func (a *app) destroyTargets(ctx context.Context, all bool, ids []string) (*control.Installation, idsByProject, error) {
	if len(ids) == 0 {
		in, err := a.oneProject(ctx, all)
		if err != nil || in.Project == "" {
			return in, nil, err
		}
		return in, idsByProject{in.Project: nil}, nil
	}
	in, err := a.installed()
	if err != nil {
		return nil, nil, err
	}
	toRemove, err := a.servicesToRemove(in, ids)
	return in, toRemove, err
}

// servicesToRemove groups the named services by project. One that is not installed
// is no error, so that a destroy can be repeated.
func (a *app) servicesToRemove(in *control.Installation, names []string) (idsByProject, error) {
	installed, err := in.AppliedServices()
	if err != nil {
		return nil, err
	}
	toRemove := idsByProject{}
	for _, name := range names {
		ref, err := control.Pick(name, installed)
		if err == nil {
			toRemove[ref.Project] = append(toRemove[ref.Project], ref.Service)
		} else if failure := view.FailureOf(err); failure.Code == problem.Service {
			a.warn(failure.Message + ". " + failure.Suggestion)
		} else {
			return nil, err
		}
	}
	return toRemove, nil
}
