package cli

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/cli/view"
)

func (a *app) generationsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "generations",
		Short: "List earlier applies",
		Long: `Lists the last 20 applies of each project, and its last 20 adds and removes,
newest first. A * marks the present one.`,
		Example: "  svcplan generations",
		RunE:    a.runs(a.generations),
	}
}

func (a *app) generations(context.Context, []string) (view.Result, error) {
	in, err := a.installed()
	if err != nil {
		return nil, err
	}
	listed := []view.Generation{}
	var failures error
	for _, project := range in.Projects() {
		folder := in.Disk().Project(project)
		numbers, err := manifest.Generations(folder)
		failures = errors.Join(failures, err)
		for i, n := range slices.Backward(numbers) {
			generation, err := manifest.Read(manifest.GenerationPath(folder, n))
			failures = errors.Join(failures, err)
			if err == nil {
				listed = append(listed, view.NewGeneration(generation, i == len(numbers)-1))
			}
		}
	}
	return view.Generations{Generations: listed}, failures
}
