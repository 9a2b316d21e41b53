package plan

import (
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/checkout"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/problem"
)

// Goal is what a project should become.
type Goal struct {
	Project string `json:"project"`
	// Source is the configuration's folder. If empty, the project keeps its own.
	Source string `json:"source,omitempty"`
	// Origin is the place of Source in a repository. [Make] finds it.
	Origin checkout.Origin `json:"origin,omitzero"`
	// Reason is the command that set the goal, for the list of generations.
	Reason string `json:"reason"`

	// Services are wanted, and ordered by id. Remove lists the ids to remove.
	Services []manifest.Service `json:"services,omitempty"`
	Remove   []string           `json:"remove,omitempty"`
	// Others says what happens to applied services that neither list names.
	Others Others `json:"others"`
	// LeaveStopped installs new services without starting them. "park" is
	// the stored spelling.
	LeaveStopped bool `json:"park,omitempty"`

	Warnings []Warning `json:"warnings,omitempty"`
}

// Others says what happens to the services that a [Goal] does not name.
type Others string

// The values of [Others].
const (
	PruneOthers  Others = "prune" // remove them, unless they are ephemeral
	PurgeOthers  Others = "purge" // remove them all
	KeepOthers   Others = "keep"  // keep them, without looking for drift
	RepairOthers Others = "mend"  // keep and repair them; "mend" is the stored spelling
)

// Restore returns the goal of a project that is just as it was applied.
func Restore(project string) *Goal {
	return &Goal{Project: project, Reason: "drift --fix", Others: RepairOthers}
}

// Narrow limits the goal to the ids and to all that they need. An id that the
// goal does not have is to be removed.
func (g *Goal) Narrow(ids []string) {
	chosen := map[string]bool{backends.QueueKeeper: true}
	for pending := slices.Clone(ids); len(pending) > 0; pending = pending[1:] {
		id := pending[0]
		if chosen[id] {
			continue
		}
		chosen[id] = true
		if s := manifest.Find(g.Services, id); s != nil {
			pending = append(pending, s.Needs...)
		} else {
			g.Remove = append(g.Remove, id)
		}
	}
	g.Services = slices.DeleteFunc(g.Services, func(s manifest.Service) bool { return !chosen[s.ID()] })
	g.Others = KeepOthers
}

// covers reports whether a plan for the goal may change the service.
func (g *Goal) covers(id string) bool {
	if g.Others != KeepOthers {
		return true
	}
	return id == backends.QueueKeeper || g.names(id)
}

// names reports whether the goal lists the service, as wanted or as to be removed.
func (g *Goal) names(id string) bool {
	return manifest.Find(g.Services, id) != nil || slices.Contains(g.Remove, id)
}

// keeps reports whether s stays installed when a goal does not name it.
func (o Others) keeps(s *manifest.Service) bool {
	switch o {
	case KeepOthers, RepairOthers:
		return true
	case PruneOthers:
		return s.IsEphemeral() || s.IsQueueUnit()
	default:
		return false
	}
}

// outcome lists the services that the project has once the goal is reached.
func (g *Goal) outcome(applied *manifest.Manifest, expired map[string]bool) ([]manifest.Service, error) {
	services := slices.Clone(g.Services)
	for _, s := range applied.Services {
		stays := g.Others.keeps(&s) && !expired[s.ID()]
		if stays && !g.names(s.ID()) {
			services = append(services, s)
		}
	}
	if len(services) == 1 && services[0].IsQueueUnit() {
		return nil, nil
	}
	manifest.Sort(services)

	for _, s := range services {
		for _, need := range s.Needs {
			if manifest.Find(services, need) == nil && !expired[need] {
				return nil, problem.New(problem.Service, "%s needs %s, which would not be installed", s.ID(), need).
					Remedy("Remove both together, or first take the dependency out of " + s.ID() + ".")
			}
		}
	}
	return services, nil
}
