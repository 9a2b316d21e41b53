package status

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/plan"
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
// all is set, it adds the services that were applied and have lost their job file.
func WithDrift(services []*Service, found []plan.Drift, all bool) []*Service {
	byRef := map[backends.Ref]*Service{}
	for _, s := range services {
		byRef[s.Ref()] = s
	}
	for _, drift := range found {
		ref, fault := backends.Ref{Project: drift.Project, Service: drift.Service}, Drift{drift.Kind, drift.Path, drift.Detail}
		switch {
		case drift.Service == "":
			for _, s := range services {
				if s.Project == drift.Project {
					s.Drift = append(s.Drift, fault)
				}
			}
		case byRef[ref] != nil:
			byRef[ref].Drift = append(byRef[ref].Drift, fault)
		case all && drift.Service != backends.QueueKeeper && drift.Kind != backends.FaultOrphan:
			s := Absent(ref)
			s.Trouble, s.Why, s.Action, s.Drift = true, "it was applied, and its job file is gone", "svcplan drift --fix", []Drift{fault}
			byRef[ref], services = s, append(services, s)
		}
	}
	return services
}
