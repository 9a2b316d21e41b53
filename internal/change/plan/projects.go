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

// Installed lists the projects that have a manifest or units.
func Installed(ctx context.Context, m *machine.Machine) ([]string, error) {
	return withUnits(ctx, m, slices.DeleteFunc(m.Disk().ProjectNames(), func(name string) bool {
		return !atomicfile.Exists(m.Disk().Project(name).Manifest())
	}))
}
