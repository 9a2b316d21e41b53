package plan

import (
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/machine"
)

// AddLost adds those of the projects that have neither a manifest nor units to be compared,
// although nobody has destroyed them. With configured, a configuration vouches that they have services.
func (r *DriftReport) AddLost(m *machine.Machine, projects []string, configured bool) {
	for _, project := range projects {
		folder := m.Disk().Project(project)
		reported := slices.ContainsFunc(r.Drift, func(d Drift) bool { return d.Project == project })
		if reported || r.Failed[project] != nil || atomicfile.Exists(folder.Manifest()) || manifest.IsLocked(folder) {
			continue
		}
		fault := backends.Fault{Kind: backends.FaultSpec, Path: m.State().Project(project).Manifest()}
		switch latest := latestGeneration(folder); {
		case latest != nil && latest.Installed():
			fault.Detail = "its units and its manifest are gone"
		case latest == nil && configured:
			fault.Detail = "nothing of it is installed: it was wiped, or never applied"
		default:
			continue
		}
		r.Drift = append(r.Drift, Drift{Project: project, Fault: fault, Effect: Halts})
		r.Lost = append(r.Lost, project)
	}
}

// latestGeneration returns nil if there is none, or if it cannot be read.
func latestGeneration(folder statedir.Project) *manifest.Manifest {
	numbers, _ := manifest.Generations(folder)
	if len(numbers) == 0 {
		return nil
	}
	latest, _ := manifest.Read(manifest.GenerationPath(folder, slices.Max(numbers)))
	return latest
}
