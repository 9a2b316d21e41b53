package status

import (
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
)

// Refs names the services.
func Refs(services []*Service) []backends.Ref {
	refs := make([]backends.Ref, len(services))
	for i, s := range services {
		refs[i] = s.Ref()
	}
	return refs
}

// WithDrift gives each service its own drift and that of its whole project. If
// all is set, it adds the services that have lost their job file, and so cannot run.
func WithDrift(services []*Service, found plan.DriftReport, all bool) []*Service {
	byRef := map[backends.Ref]*Service{}
	for _, s := range services {
		byRef[s.Ref()] = s
	}
	for _, drift := range found.Drift {
		ref := backends.Ref{Project: drift.Project, Service: drift.Service}
		fault := Drift{drift.Kind, drift.Path, drift.Detail}
		lost := func(why, action string) {
			s := Absent(ref)
			s.Trouble, s.Why, s.Action = true, why, action
			s.Drift = []Drift{fault}
			byRef[ref] = s
			services = append(services, s)
		}
		switch {
		case drift.Service == "":
			for _, s := range services {
				if s.Project == drift.Project {
					s.Drift = append(s.Drift, fault)
				}
			}
		case byRef[ref] != nil:
			byRef[ref].Drift = append(byRef[ref].Drift, fault)
		case !all || drift.Service == backends.QueueKeeper:
		case drift.Kind != backends.FaultOrphan:
			lost("it was applied, and its job file is gone", "svcplan drift --fix")
		case slices.Contains(found.Unclaimed, drift.Project):
			lost("its units are there, but the state folder has lost its project", "svcplan apply")
		}
	}
	return services
}
