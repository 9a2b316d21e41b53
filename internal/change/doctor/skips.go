package doctor

import (
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
)

// AsConfigured turns a skip by systemd into a failure, unless the job has a native condition.
// A drop-in for all units can add one, and is no drift of any. f is nil for a queue unit.
func AsConfigured(m *machine.Machine, f *job.File, failure backends.StartFailure) backends.StartFailure {
	asked := f != nil && hasNativeCondition(f)
	if failure.Kind != backends.StartSkipped || m.Name != "systemd" || asked {
		return failure
	}
	return backends.StartFailure{
		Kind:   backends.StartFailed,
		Reason: failure.Reason + ", and the configuration has no such condition",
		Remedy: "remove the drop-in that adds it, which `systemctl cat` on the unit names",
	}
}

func hasNativeCondition(f *job.File) bool {
	if f.Service.Systemd == nil {
		return false
	}
	isCondition := func(name string) bool { return strings.HasPrefix(name, "Condition") }
	unit := slices.Collect(maps.Keys(f.Service.Systemd.Unit))
	return slices.ContainsFunc(unit, isCondition) || hasNative(f, "ExecCondition")
}

func allAsConfigured(m *machine.Machine, services []manifest.Service, failures startFailures) {
	for _, s := range services {
		if failure, found := failures[s.Unit.Ref]; found {
			f, _ := s.Job() // the queue unit has none
			failures[s.Unit.Ref] = AsConfigured(m, f, failure)
		}
	}
}
