package status

import (
	"errors"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/problem"
)

const fixDrift = "svcplan drift --fix"

// Refs names the services.
func Refs(services []*Service) []backends.Ref {
	refs := make([]backends.Ref, len(services))
	for i, s := range services {
		refs[i] = s.Ref()
	}
	return refs
}

// WithDrift gives each service its own drift and that of its whole project. If all is set, it
// adds the services that have lost their job file, and the units that no manifest has.
func WithDrift(services []*Service, found plan.DriftReport, all bool) []*Service {
	byRef := map[backends.Ref]*Service{}
	for _, s := range services {
		byRef[s.Ref()] = s
	}
	for _, drift := range found.Drift {
		ref := backends.Ref{Project: drift.Project, Service: drift.Service}
		if all && byRef[ref] == nil && !isOfProject(drift) {
			byRef[ref] = lost(ref, drift, found)
			services = append(services, byRef[ref])
		}
	}
	for _, drift := range found.Drift {
		concerned := services
		if !isOfProject(drift) {
			concerned = []*Service{byRef[backends.Ref{Project: drift.Project, Service: drift.Service}]}
		}
		for _, s := range concerned {
			if s != nil && s.Project == drift.Project {
				s.addDrift(drift, slices.Contains(found.Unclaimed, s.Project))
			}
		}
	}
	for _, s := range services {
		if err := found.Failed[s.Project]; err != nil {
			s.add(UnreadableState(err))
		}
	}
	return services
}

func isOfProject(drift plan.Drift) bool {
	return drift.Service == "" || drift.Service == backends.QueueKeeper
}

// UnreadableState is the trouble of a project that cannot be judged.
func UnreadableState(err error) Trouble {
	t := Trouble{Reason: Unreadable, Why: err.Error(), Action: runDoctor, WholeProject: true}
	if errors.Is(err, problem.ErrCorrupt) {
		t.Action = "svcplan repair"
	} else {
		t.Symptom = true // a busy store or scheduler looks the same
	}
	return t
}

// lost returns the status of a service that only drift tells of.
func lost(ref backends.Ref, drift plan.Drift, found plan.DriftReport) *Service {
	s := Absent(ref)
	t := Trouble{Reason: Drifted, Why: "it was applied, and its job file is gone", Action: fixDrift}
	if slices.Contains(found.Unclaimed, ref.Project) {
		t.Why, t.Action = "its units are there, but the state folder has lost its project", "svcplan apply"
	} else if drift.Kind == backends.FaultOrphan {
		t.Why, t.Harmless = "there is a unit for "+ref.Service+", but no manifest has it", true
	}
	t.WholeProject = drift.Kind == backends.FaultOrphan
	s.add(t)
	return s
}

func (s *Service) addDrift(drift plan.Drift, unclaimed bool) {
	s.Drift = append(s.Drift, Drift{drift.Kind, drift.Path, drift.Detail})
	why := "drift in " + filepath.Base(drift.Path) + ": " + drift.Detail
	t := Trouble{Reason: Drifted, Why: why, Action: fixDrift, WholeProject: isOfProject(drift)}
	switch {
	case s.State == NotInstalled:
		return
	case unclaimed:
		t.Why, t.Action, t.WholeProject = "the project's manifest is gone", "svcplan repair", true
	case drift.Effect == plan.Interrupted:
		t.Reason, t.Why, t.Action = InterruptedApply, "an apply was interrupted", "svcplan repair"
	case drift.Effect == plan.DaemonDown:
		if len(s.troubles) > 0 || s.declined {
			return // its own record, or the scheduler, says more
		}
		t.Reason, t.Why, t.Action, t.Symptom = Down, drift.Detail, s.command("start"), true
	case drift.Effect == plan.MayAlter, drift.Service == backends.QueueKeeper:
		t.Harmless = true
		s.blameDrift(t)
	case !s.meantToRun && t.WholeProject:
		return
	case drift.Effect == plan.NoScheduler:
		t.Reason, t.Action, t.Symptom = SchedulerDown, runDoctor, true
		t.Why = drift.Detail + ", so nothing starts it"
		s.halt()
	default:
		s.halt()
	}
	s.add(t)
}

// blameDrift takes a service's own drift for the cause of what the scheduler has not done for it.
func (s *Service) blameDrift(drift Trouble) {
	for i := range s.troubles {
		if t := &s.troubles[i]; t.ofScheduler() && !drift.WholeProject {
			t.Reason, t.Why, t.Action = Drifted, t.Why+"; "+drift.Why, drift.Action
		}
	}
}
