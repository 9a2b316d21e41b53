package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
)

func (a *app) removeCommand() *cobra.Command {
	var options apply.Options
	cmd := &cobra.Command{
		Use:     "remove ID...",
		Aliases: []string{"remove-service"},
		Short:   "Stop and remove a service that was added",
		Long: `Stop and remove services of the project "adhoc", or of the one that -f, --project
or PROJECT/ID names, and delete the files that add --persist wrote for them. It
refuses while another service needs one of them.`,
		Example:           "  svcplan remove web",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.installedIDs(),
		RunE: a.runs(func(ctx context.Context, names []string) (view.Result, error) {
			project, done, err := a.adhocProject(options)
			if err != nil {
				return nil, err
			}
			removed, err := a.remove(ctx, *project, names)
			done()
			if err != nil {
				return nil, err
			}
			for _, r := range removed {
				for _, warning := range r.Warnings {
					a.warn(warning)
				}
			}
			return view.Removed{Services: removed}, nil
		}),
	}
	lockTimeoutFlag(cmd, &options)
	return cmd
}

// remove removes services that are all in one project.
func (a *app) remove(ctx context.Context, project adhoc.Project, names []string) ([]adhoc.Removed, error) {
	var refs []backends.Ref
	var ids []string
	for _, name := range names {
		ref, err := a.findFrom(&project, name)
		if err != nil {
			return nil, err
		}
		refs = append(refs, ref)
		if ref.Project != refs[0].Project {
			return nil, usage("%s and %s are in different projects", refs[0], ref).Remedy("Remove them one by one.")
		}
		ids = append(ids, ref.Service)
	}
	project.Name = refs[0].Project
	return project.Remove(ctx, slices.Compact(slices.Sorted(slices.Values(ids))))
}

// findFrom resolves a name in the project, and unless the user named that, in any other.
func (a *app) findFrom(project *adhoc.Project, name string) (backends.Ref, error) {
	in := &control.Installation{Machine: project.Machine, Project: project.Name}
	ref, err := in.Find(name)
	if err != nil && !a.namesProject() {
		in.Project = ""
		ref, err = in.Find(name)
	}
	return ref, err
}
