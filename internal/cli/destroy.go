package cli

import (
	"context"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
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
		RunE:              a.runs(func(ctx context.Context, ids []string) (view.Result, error) { return a.destroy(ctx, t, all, ids) }),
	}
	t.flags(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "remove every service of the project")
	return cmd
}

func (a *app) destroy(ctx context.Context, t transaction, all bool, names []string) (view.Result, error) {
	if all && len(names) > 0 {
		return nil, usage("--all takes no ids").Remedy("Name either the services or --all.")
	}
	toRemove := map[string][]string{}
	var in *installation
	var err error
	if len(names) == 0 {
		if in, err = a.oneProject(ctx, all); err == nil && in.project != "" {
			toRemove[in.project] = nil
		}
	} else if in, err = a.installed(); err == nil {
		toRemove, err = a.servicesToRemove(in, names)
	}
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

// servicesToRemove groups the named services by project. One that is not installed
// is no error, so that a destroy can be repeated.
func (a *app) servicesToRemove(in *installation, names []string) (map[string][]string, error) {
	var installed []backends.Ref
	for _, project := range in.projects() {
		applied, err := plan.Applied(in.Machine, project)
		if err != nil {
			return nil, err
		}
		for _, s := range applied.Services {
			if !s.IsQueueUnit() {
				installed = append(installed, s.Unit.Ref)
			}
		}
	}
	toRemove := map[string][]string{}
	for _, name := range names {
		ref, err := pick(name, installed)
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
