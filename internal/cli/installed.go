package cli

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// installation is what a command on installed services is about.
type installation struct {
	*machine.Machine
	// project is the one that --project or -f names, or "" for all.
	project string
}

// installed finds the installation. It reads a configuration only if -f names
// one, or if nothing is installed in the default scope.
func (a *app) installed() (*installation, error) {
	project, scope := a.project, ""
	if len(a.files) > 0 {
		name, configScope, err := a.identify()
		if err != nil {
			return nil, err
		}
		project, scope = name, configScope
	}
	if err := checkProjectName(project); err != nil {
		return nil, err
	}
	m, err := a.target.Resolve(scope)
	if err != nil {
		return nil, err
	}
	if len(a.files) == 0 && !a.target.ScopeIsSet() && len(m.Disk().ProjectNames()) == 0 {
		if _, scope, err := a.identify(); err == nil && scope != "" {
			if m, err = a.target.Resolve(scope); err != nil {
				return nil, err
			}
		}
	}
	if err := checkLocal(m); err != nil {
		return nil, err
	}
	return &installation{Machine: m, project: project}, nil
}

func checkProjectName(name string) error {
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_-") != "" {
		return usage("%q is not a project's name", name).Remedy("Names have lower-case letters, digits, - and _. `svcplan list` shows them.")
	}
	return nil
}

func checkLocal(m *machine.Machine) error {
	if m.Remote() {
		return problem.New(problem.Service, "%s is not this machine's scheduler", m.Name).
			Remedy("From here you can `plan` and `render` for it, or work on a file tree with --root.")
	}
	return m.Disk().CheckReadable()
}

// checkKnown keeps a mistyped --project from passing for one in which all is well.
func (a *app) checkKnown(in *installation) error {
	if a.project == "" || len(a.files) > 0 || len(in.projects()) > 0 {
		return nil
	}
	return problem.New(problem.Service, "no project %q is installed", a.project).
		Remedy(problem.DidYouMean(a.project, in.Disk().ProjectNames(), "`svcplan list` shows what is."))
}

// projects lists the projects at hand, those that keep only history included.
func (in *installation) projects() []string {
	names := in.Disk().ProjectNames()
	if in.project == "" {
		return names
	}
	return slices.DeleteFunc(names, func(name string) bool { return name != in.project })
}

// services lists the installed services at hand, in order.
func (in *installation) services() []backends.Ref {
	var refs []backends.Ref
	for _, project := range in.projects() {
		folder := in.Disk().Project(project)
		index, err := job.ReadIndex(folder.Index()) // without it, the job files are the best word
		for _, id := range folder.ServiceIDs() {
			if err != nil || !index.Services[id].Expired() {
				refs = append(refs, backends.Ref{Project: project, Service: id})
			}
		}
	}
	return refs
}

// find resolves ID or PROJECT/ID to an installed service.
func (in *installation) find(name string) (backends.Ref, error) { return pick(name, in.services()) }

// pick resolves ID or PROJECT/ID among refs.
func pick(name string, refs []backends.Ref) (backends.Ref, error) {
	var found backends.Ref
	var matches, names []string
	for _, ref := range refs {
		if ref.Service == name || ref.String() == name {
			found, matches = ref, append(matches, ref.String())
		}
		names = append(names, ref.Service, ref.String())
	}
	switch len(matches) {
	case 1:
		return found, nil
	case 0:
		return found, problem.New(problem.Service, "no service %q is installed", name).
			Remedy(problem.DidYouMean(name, names, "`svcplan list` shows what is, and `svcplan apply` installs more."), "svcplan list")
	default:
		return found, usage("%q is in several projects", name).Remedy("Say which: " + strings.Join(matches, " or ") + ".")
	}
}

// oneProject finds the project that a command on a whole project is about: the
// one that --project or the configuration names, or else, if guessing is allowed,
// the only one there is. Its name is empty if there is none at all.
func (a *app) oneProject(ctx context.Context, guess bool) (*installation, error) {
	if a.project == "" && len(a.files) == 0 {
		a.files = compile.Find(os.Environ())
	}
	in, err := a.installed()
	if err != nil || in.project != "" {
		return in, err
	}
	names, err := plan.Installed(ctx, in.Machine)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		names = in.projects() // what is destroyed still has generations
	}
	switch {
	case len(names) == 1 && guess:
		in.project = names[0]
	case len(names) > 0:
		return nil, usage("no configuration is at hand to say which project is meant").
			Remedy("Name it with --project: " + strings.Join(names, ", ") + ".")
	}
	return in, nil
}
