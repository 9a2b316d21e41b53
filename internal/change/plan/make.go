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

// Make plans the goal for a machine in its present state. A remote machine, whose
// files cannot be read, is taken to be empty.
func Make(ctx context.Context, m *machine.Machine, goal *Goal) (*Plan, error) {
	if m.Remote() {
		p, err := Between(&Goal{}, goal)
		if err == nil {
			p.warn("%s is not this machine's scheduler, "+
				"so this is the plan for a machine with nothing installed.", m.Name)
		}
		return p, err
	}
	applied, err := Applied(m, goal.Project)
	if err != nil {
		return nil, err
	}
	actual := assumeMidApply(m, goal.Project, applied)
	if actual == nil {
		if actual, err = Observe(ctx, m, goal, applied); err != nil {
			return nil, err
		}
	}
	p, err := Build(goal.located(ctx), applied, actual)
	if err != nil {
		return nil, err
	}
	if p.Unreachable && m.Live() {
		p.warn("%s is not reachable, so only the files were compared.", m.Name)
	}
	if goal.Source != "" {
		p.follow(ctx)
		p.warnOfOtherNames(ctx, m)
		p.warnOfOtherScopes(ctx, m)
	}
	return p, nil
}

// Between plans the way from one configuration to another, with no machine.
func Between(base, goal *Goal) (*Plan, error) {
	applied := &manifest.Manifest{Project: base.Project, Services: base.Services}
	p, err := Build(goal, applied, Assume(applied))
	renamed := applied.Installed() && base.Project != goal.Project
	if err == nil && renamed {
		p.warn("The project's name changes from %s to %s. "+
			"The old jobs keep running until you run `svcplan destroy --project %[1]s --all`.",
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

// checkFits refuses a manifest of another backend or scope, as is found where
// SVCPLAN_STATE_DIR gives two scopes one folder.
func checkFits(m *machine.Machine, applied *manifest.Manifest) error {
	sameTarget := applied.Backend == m.Name && applied.Scope == m.Config.Scope
	if !applied.Installed() || sameTarget {
		return nil
	}
	remove := fmt.Sprintf("svcplan destroy --project %s --all --backend %s --scope %s",
		applied.Project, applied.Backend, applied.Scope)
	return problem.New(problem.Service, "project %s was applied to %s in %s scope, and this is %s in %s scope",
		applied.Project, applied.Backend, applied.Scope, m.Name, m.Config.Scope).
		Remedy("Stay with that scope, or first remove its jobs with `"+remove+"`.", remove)
}

// assumeMidApply returns the state to assume for a project that has a journal, or else nil.
// Its files are half way between two states, so a difference is no sign of a hand edit.
func assumeMidApply(m *machine.Machine, project string, applied *manifest.Manifest) *Actual {
	folder := m.State().Project(project)
	for _, journal := range []string{folder.Journal(), folder.Committed()} {
		if !atomicfile.Exists(m.OnDisk(journal)) {
			continue
		}
		a := Assume(applied)
		if !manifest.IsLocked(m.Disk().Project(project)) {
			const detail = "an apply was interrupted; the next apply, or `svcplan repair`, settles it"
			fault := backends.Fault{Kind: backends.FaultSpec, Path: journal, Detail: detail}
			a.projectFaults = []projectFault{{Fault: fault, effect: Interrupted, repairable: true}}
		}
		return a
	}
	return nil
}

func (p *Plan) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}
