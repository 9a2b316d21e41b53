package plan

import (
	"context"
	"fmt"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// Make plans the goal for a machine as it stands. One whose files are out of
// reach is taken to be empty.
func Make(ctx context.Context, m *machine.Machine, goal *Goal) (*Plan, error) {
	if m.Remote() {
		p, err := Between(&Goal{}, goal)
		if err == nil {
			p.warn("%s is not this machine's scheduler, so this is the plan for a machine with nothing installed.", m.Name)
		}
		return p, err
	}
	applied, err := Applied(m, goal.Project)
	if err != nil {
		return nil, err
	}
	actual := unsettled(m, goal.Project, applied)
	if actual == nil {
		if actual, err = Observe(ctx, m, goal, applied); err != nil {
			return nil, err
		}
	}
	p, err := Build(goal, applied, actual)
	if err != nil {
		return nil, err
	}
	if p.Unreachable && m.Live() {
		p.warn("%s is not in reach, so only the files were compared.", m.Name)
	}
	if goal.Source != "" {
		p.warnOfDuplicates(ctx, m)
	}
	return p, nil
}

// Between plans the way from one configuration to another, with no machine.
func Between(base, goal *Goal) (*Plan, error) {
	applied := &manifest.Manifest{Project: base.Project, Services: base.Services}
	p, err := Build(goal, applied, Assume(applied))
	if err == nil && applied.Installed() && base.Project != goal.Project {
		p.warn("The project's name changes from %s to %s. The old jobs keep running until you run `svcplan destroy --project %[1]s --all`.",
			base.Project, goal.Project)
	}
	return p, err
}

// Applied reads the manifest of a project, and checks that it is meant for m.
func Applied(m *machine.Machine, project string) (*manifest.Manifest, error) {
	applied, err := manifest.Read(m.Disk().Project(project).Manifest())
	if err != nil {
		return nil, err
	}
	return applied, checkFits(m, applied)
}

// checkFits matters where SVCPLAN_STATE_DIR gives two scopes one folder.
func checkFits(m *machine.Machine, applied *manifest.Manifest) error {
	if !applied.Installed() || applied.Backend == m.Name && applied.Scope == m.Config.Scope {
		return nil
	}
	remove := fmt.Sprintf("svcplan destroy --project %s --all --backend %s --scope %s", applied.Project, applied.Backend, applied.Scope)
	return problem.New(problem.Service, "project %s was applied to %s in %s scope, and this is %s in %s scope",
		applied.Project, applied.Backend, applied.Scope, m.Name, m.Config.Scope).
		Remedy("Stay with that scope, or first remove its jobs with `"+remove+"`.", remove)
}

// unsettled returns the reality of a project that has a journal, or else nil.
// Its files are half way between two states, and say nothing of hand edits.
func unsettled(m *machine.Machine, project string, applied *manifest.Manifest) *Actual {
	folder := m.State().Project(project)
	for _, journal := range []string{folder.Journal(), folder.Committed()} {
		if !atomicfile.Exists(m.OnDisk(journal)) {
			continue
		}
		r := Assume(applied)
		if !manifest.IsLocked(m.Disk().Project(project)) {
			fault := backends.Fault{Kind: backends.FaultSpec, Path: journal, Detail: "an apply was interrupted; the next apply, or `svcplan repair`, settles it"}
			r.projectFaults = []projectFault{{fault, true}}
		}
		return r
	}
	return nil
}

func (p *Plan) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}
