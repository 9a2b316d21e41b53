// Package control finds installed services, for the commands that show and operate them.
//
// Start with [Installation], which turns the names that people type into services.
// [Installation.Open] gives the [Session] through which packages status and operate
// reach their runs.
package control

import (
	"context"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// Installation is what is installed in one scope of a machine.
type Installation struct {
	*machine.Machine
	// Project limits it to one project, unless it is "".
	Project string
}

// CheckProjectName refuses a name that no configuration could have, before it becomes part of a path.
func CheckProjectName(name string) error {
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_-") != "" {
		return problem.New(problem.Usage, "%q is not a project's name", name).
			Remedy("Names have lower-case letters, digits, - and _. `svcplan list` shows them.")
	}
	return nil
}

// CheckReadable refuses a machine whose state folder this process cannot read.
func CheckReadable(m *machine.Machine) error {
	if m.Remote() {
		return problem.New(problem.Service, "%s is not this machine's scheduler", m.Name).
			Remedy("From here you can `plan` and `render` for it, or work on a file tree with --root.")
	}
	return m.Disk().CheckReadable()
}

// CheckExists refuses a Project that has no folder, so that a mistyped name does
// not pass for a project in which all is well.
func (in *Installation) CheckExists() error {
	if in.Project == "" || len(in.Projects()) > 0 {
		return nil
	}
	return problem.New(problem.Service, "not found: no project %q is installed", in.Project).
		Remedy(problem.DidYouMean(in.Project, in.Disk().ProjectNames(), "`svcplan list` shows what is."))
}

// Projects lists the installation's projects, those that keep only history included.
func (in *Installation) Projects() []string {
	names := in.Disk().ProjectNames()
	if in.Project == "" {
		return names
	}
	return slices.DeleteFunc(names, func(name string) bool { return name != in.Project })
}

// ChooseProject sets an empty Project to the only project there is, if guess allows
// that, and else asks for a name. Project stays empty if there is none at all.
func (in *Installation) ChooseProject(ctx context.Context, guess bool) error {
	if in.Project != "" {
		return nil
	}
	names, err := plan.Installed(ctx, in.Machine)
	if err != nil {
		return err
	}
	if len(names) == 0 {
		names = in.Projects() // what is destroyed still has generations
	}
	switch {
	case len(names) == 1 && guess:
		in.Project = names[0]
	case len(names) > 0:
		return problem.New(problem.Usage, "no configuration is at hand to say which project is meant").
			Remedy("Name it with --project: " + strings.Join(names, ", ") + ".")
	}
	return nil
}

// Services lists the services that have a job file, in order.
func (in *Installation) Services() []backends.Ref {
	var refs []backends.Ref
	for _, project := range in.Projects() {
		folder := in.Disk().Project(project)
		index, err := job.ReadIndex(folder.Index()) // without it, none is known to have expired
		for _, id := range folder.ServiceIDs() {
			if err != nil || !index.Services[id].Expired() {
				refs = append(refs, backends.Ref{Project: project, Service: id})
			}
		}
	}
	return refs
}

// AppliedServices lists the services of the manifests, whether or not they still have a job file.
func (in *Installation) AppliedServices() ([]backends.Ref, error) {
	var refs []backends.Ref
	for _, project := range in.Projects() {
		applied, err := plan.Applied(in.Machine, project)
		if err != nil {
			return nil, err
		}
		for _, s := range applied.Services {
			if !s.IsQueueUnit() {
				refs = append(refs, s.Unit.Ref)
			}
		}
	}
	return refs, nil
}

// Job reads the job file of a service.
func (in *Installation) Job(ref backends.Ref) (*job.File, error) {
	return job.Read(in.Disk().Project(ref.Project).Job(ref.Service))
}
