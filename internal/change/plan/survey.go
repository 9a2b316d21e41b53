package plan

import (
	"context"
	"errors"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/machine"
)

// Projects lists the projects that have state or units on the machine, or only
// the one that is named.
func Projects(ctx context.Context, m *machine.Machine, only string) ([]string, error) {
	if only != "" {
		return []string{only}, nil
	}
	return withUnits(ctx, m, m.Disk().ProjectNames())
}

// withUnits adds to names the projects that have units.
func withUnits(ctx context.Context, m *machine.Machine, names []string) ([]string, error) {
	units, err := m.Backend.List(ctx)
	if err != nil && !errors.Is(err, backends.ErrUnreachable) {
		return nil, err
	}
	for _, unit := range units {
		names = append(names, unit.Project)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// DriftReport is the drift of a machine.
type DriftReport struct {
	Drift []Drift
	// Unclaimed lists the projects that have units but no manifest.
	Unclaimed []string
	// Unreachable means that only the files were compared.
	Unreachable bool
}

// FindDrift compares every project, or only the one named, with its manifest.
// One that cannot be compared does not hide the drift of the others.
func FindDrift(ctx context.Context, m *machine.Machine, only string) (DriftReport, error) {
	var report DriftReport
	projects, failures := Projects(ctx, m, only)
	for _, project := range projects {
		p, err := Make(ctx, m, Restore(project))
		if err == nil && len(p.Drift) > 0 {
			// An apply that ran meanwhile looks like drift, but only once.
			p, err = Make(ctx, m, Restore(project))
		}
		if err != nil {
			failures = errors.Join(failures, err)
			continue
		}
		report.Drift = append(report.Drift, p.Drift...)
		report.Unreachable = report.Unreachable || p.Unreachable && p.Applied.Installed() && m.Live()
		if !p.Applied.Installed() && slices.ContainsFunc(p.Drift, func(d Drift) bool { return d.Kind == backends.FaultOrphan }) {
			report.Unclaimed = append(report.Unclaimed, project)
		}
	}
	return report, failures
}

// Installed lists the projects that have a manifest or units.
func Installed(ctx context.Context, m *machine.Machine) ([]string, error) {
	return withUnits(ctx, m, slices.DeleteFunc(m.Disk().ProjectNames(), func(name string) bool {
		return !atomicfile.Exists(m.Disk().Project(name).Manifest())
	}))
}
