package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control"
)

// completeFlag offers fixed values for a flag.
func completeFlag(cmd *cobra.Command, flag string, values ...string) {
	completeFlagWith(cmd, flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

func completeFlagWith(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // the flag's name is misspelled in the source
	}
}

// offer completes with the names that list returns. Trouble offers nothing.
func offer(list func() []string) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		names := list()
		slices.Sort(names)
		return slices.Compact(names), cobra.ShellCompDirectiveNoFileComp
	}
}

// fromInstalled offers the names that each installed service yields.
func (a *app) fromInstalled(names func(*control.Installation, backends.Ref) []string) cobra.CompletionFunc {
	return offer(func() (all []string) {
		if in, err := a.installed(); err == nil {
			for _, ref := range in.Services() {
				all = append(all, names(in, ref)...)
			}
		}
		return all
	})
}

// installedIDs completes the ids of installed services.
func (a *app) installedIDs() cobra.CompletionFunc {
	return a.fromInstalled(func(_ *control.Installation, ref backends.Ref) []string { return []string{ref.Service} })
}

// installedGroups completes the groups of installed services.
func (a *app) installedGroups() cobra.CompletionFunc {
	return a.fromInstalled(func(in *control.Installation, ref backends.Ref) []string {
		file, err := in.Job(ref)
		if err != nil {
			return nil
		}
		return file.Service.Groups
	})
}
