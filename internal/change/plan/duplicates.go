package plan

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/machine"
)

// warnOfDuplicates looks for the same configuration installed under an earlier name
// or in the other scope, where its jobs would go on running unseen.
func (p *Plan) warnOfDuplicates(ctx context.Context, m *machine.Machine) {
	for _, name := range m.Disk().ProjectNames() {
		if name == p.Goal.Project {
			continue
		}
		// Trouble with another project's manifest is for its own plan to report.
		other, err := manifest.Read(m.Disk().Project(name).Manifest())
		if err != nil || !other.Installed() {
			continue
		}
		if p.isRenamed(other) {
			p.warn("Project %s was applied from %s too, and its jobs are still installed. "+
				"If %s is its new name, remove them with `svcplan destroy --project %[1]s --all`.",
				name, other.Source, p.Goal.Project)
		}
	}

	other, err := m.OtherScope()
	if err != nil {
		return // a system without a home folder has no user scope
	}
	units, _ := other.Backend.List(ctx) // best effort: the other scope may not be readable
	isDuplicate := func(u backends.Unit) bool {
		// Tasks are listed from the state folder, which SVCPLAN_STATE_DIR gives to both scopes.
		return u.Project == p.Goal.Project && fileAt(p.Applied.Service(u.Service).Files(), u.Files[0].Path) == nil
	}
	if slices.ContainsFunc(units, isDuplicate) {
		p.warn("Project %s is also installed in %s scope, so its jobs would run twice. "+
			"Remove those with `svcplan destroy --project %[1]s --all --scope %[2]s`.",
			p.Goal.Project, other.Config.Scope)
	}
}

// isRenamed reports whether other looks like this project under a former name:
// it came from this folder, or from one that is gone and had the same services.
func (p *Plan) isRenamed(other *manifest.Manifest) bool {
	shared := slices.ContainsFunc(other.Services, func(s manifest.Service) bool {
		return !s.IsQueueUnit() && manifest.Find(p.Services, s.ID()) != nil
	})
	if other.Source == p.Goal.Source {
		// One folder may hold several projects; those are mentioned only once.
		return shared || !p.Applied.Installed()
	}
	return shared && other.Source != "" && !atomicfile.Exists(other.Source)
}
