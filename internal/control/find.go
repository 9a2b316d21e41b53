package control

import (
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Find resolves ID or PROJECT/ID to an installed service.
func (in *Installation) Find(name string) (backends.Ref, error) { return Pick(name, in.Services()) }

// FindAll resolves each of names to an installed service.
func (in *Installation) FindAll(names []string) (refs []backends.Ref, err error) {
	installed := in.Services()
	refs = make([]backends.Ref, len(names))
	for i, name := range names {
		if refs[i], err = Pick(name, installed); err != nil {
			return nil, err
		}
	}
	return refs, nil
}

// FindPast is [Installation.Find], but also finds a removed service by its log.
func (in *Installation) FindPast(name string) (backends.Ref, error) {
	refs := in.Services()
	ref, err := Pick(name, refs)
	if err == nil {
		return ref, nil
	}
	for _, project := range in.Projects() {
		for _, id := range in.Disk().Project(project).LoggedIDs() {
			refs = append(refs, backends.Ref{Project: project, Service: id})
		}
	}
	if removed, failure := Pick(name, refs); failure == nil {
		return removed, nil
	}
	return ref, err
}

// FindLive is [Installation.FindAll], but also finds a removed service whose last run is still going on.
func (in *Installation) FindLive(names []string) (refs []backends.Ref, err error) {
	refs = make([]backends.Ref, len(names))
	for i, name := range names {
		if refs[i], err = in.Find(name); err == nil {
			continue
		}
		removed, failure := in.FindPast(name)
		if failure != nil || !store.DirOf(in.Disk(), removed).Alive() {
			return nil, err
		}
		refs[i] = removed
	}
	return refs, nil
}

// Pick resolves ID or PROJECT/ID among refs. Its error is a [problem.Service] if
// none has the name, and a [problem.Usage] if several do.
func Pick(name string, refs []backends.Ref) (backends.Ref, error) {
	var found backends.Ref
	var matches, names []string
	for _, ref := range refs {
		if ref.Service == name || ref.String() == name {
			found = ref
			matches = append(matches, ref.String())
		}
		names = append(names, ref.Service, ref.String())
	}
	switch len(matches) {
	case 1:
		return found, nil
	case 0:
		hint := problem.DidYouMean(name, names, "`svcplan list` shows what is, and `svcplan apply` installs more.")
		return found, problem.New(problem.Service, "not found: no service %q is installed", name).
			Remedy(hint, "svcplan list")
	default:
		return found, problem.New(problem.Usage, "%q is in several projects", name).
			Remedy("Say which: " + strings.Join(matches, " or ") + ".")
	}
}
