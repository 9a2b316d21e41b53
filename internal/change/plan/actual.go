package plan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// Actual is what is really there of one project.
type Actual struct {
	// files are by the machine's path, with embedded secrets masked.
	files map[string]*backends.File

	// These are by service.
	held         map[string]backends.Target
	unlisted     map[string][]string // files in its name that the manifest lacks
	stopped      map[string]bool
	expired      map[string]bool // ephemeral, and forgotten by the scheduler
	secretFaults map[string][]backends.Fault

	projectFaults []projectFault
	unreachable   bool
	hasModes      bool
	starts        func(content []byte) []string
}

// Assume returns the reality in which all is as it was applied.
func Assume(applied *manifest.Manifest) *Actual {
	r := &Actual{files: map[string]*backends.File{}, held: map[string]backends.Target{}, hasModes: true}
	for _, s := range applied.Services {
		for _, f := range s.Files() {
			r.files[f.Path] = &f
		}
		r.held[s.ID()] = backends.Target{Unit: s.Unit, State: backends.State{Loaded: true, Armed: s.Unit.Enabled, Running: s.Unit.KeepAlive}}
	}
	return r
}

// Observe looks at the disk and asks the scheduler about all that the goal or
// the manifest names, and all else that bears the project's name.
func Observe(ctx context.Context, m *machine.Machine, goal *Goal, applied *manifest.Manifest) (*Actual, error) {
	r := &Actual{
		files: map[string]*backends.File{}, held: map[string]backends.Target{}, unlisted: map[string][]string{},
		stopped: map[string]bool{}, expired: map[string]bool{}, secretFaults: map[string][]backends.Fault{},
		hasModes: runtime.GOOS != "windows", starts: m.Backend.Starts,
	}
	units, err := r.findUnits(ctx, m, goal, applied)
	if err != nil {
		return nil, err
	}

	var states []backends.State
	var scheduler errgroup.Group
	scheduler.Go(func() (err error) {
		states, err = m.Backend.Observe(ctx, units)
		return err
	})
	readErr := r.readServices(m, slices.Concat(applied.Services, goal.Services))
	err = scheduler.Wait()
	if r.unreachable = errors.Is(err, backends.ErrUnreachable); r.unreachable {
		err = nil
	}
	if err := errors.Join(readErr, err); err != nil {
		return nil, err
	}

	for i, unit := range units {
		r.held[unit.Service] = backends.Target{Unit: unit, State: states[i]}
		if err := r.read(m, r.strays(unit.Service)...); err != nil {
			return nil, err
		}
	}
	for i := range applied.Services {
		s := &applied.Services[i]
		r.observeState(m, s)
		if wanted := manifest.Find(goal.Services, s.ID()); s.Unit.KeepAlive || wanted != nil && wanted.Unit.KeepAlive {
			r.stopped[s.ID()] = atomicfile.Exists(m.OnDisk(m.State().Project(s.Unit.Project).Stopped(s.ID())))
		}
	}
	return r, r.observeProjectFiles(m, applied)
}

// findUnits returns one unit for each service: as applied, or else as it lies on
// disk, or else as wanted.
func (r *Actual) findUnits(ctx context.Context, m *machine.Machine, goal *Goal, applied *manifest.Manifest) ([]backends.Unit, error) {
	listed, err := m.Backend.List(ctx)
	if err != nil && !errors.Is(err, backends.ErrUnreachable) {
		return nil, err
	}
	var units []backends.Unit
	for _, s := range applied.Services {
		units = append(units, s.Unit)
	}
	for _, unit := range listed {
		if unit.Project != goal.Project {
			continue
		}
		known := applied.Service(unit.Service)
		for i, f := range unit.Files {
			if fileAt(known.Files(), f.Path) != nil {
				continue
			}
			r.unlisted[unit.Service] = append(r.unlisted[unit.Service], f.Path)
			if err := r.read(m, f.Path); err != nil {
				return nil, err
			}
			if found := r.files[f.Path]; found != nil {
				unit.Files[i] = *found
			}
		}
		if known == nil {
			units = append(units, unit)
		}
	}
	for _, s := range goal.Services {
		if applied.Service(s.ID()) == nil && r.unlisted[s.ID()] == nil {
			units = append(units, s.Unit)
		}
	}
	return units, nil
}

func (r *Actual) readServices(m *machine.Machine, services []manifest.Service) error {
	for i := range services {
		if err := r.read(m, pathsOf(services[i].Files())...); err != nil {
			return err
		}
	}
	return nil
}

func (r *Actual) read(m *machine.Machine, paths ...string) error {
	for _, path := range paths {
		if _, done := r.files[path]; done {
			continue
		}
		file, err := readFile(m.OnDisk(path))
		if err != nil {
			return problem.New(problem.Service, "cannot compare a file with the plan: %w", err).
				Remedy("Make it readable, or run svcplan as its owner.")
		}
		if file != nil {
			file.Path = path
		}
		r.files[path] = file
	}
	return nil
}

// readFile follows no link, and returns nil if nothing is at path.
func readFile(path string) (*backends.File, error) {
	info, err := os.Lstat(path)
	switch {
	case atomicfile.IsMissing(err):
		return nil, nil
	case err != nil:
		return nil, err
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := os.Readlink(path)
		return &backends.File{Link: target}, err
	case !info.Mode().IsRegular():
		return &backends.File{Mode: info.Mode()}, nil
	}
	content, err := readRegular(path, info.Size())
	return &backends.File{Mode: info.Mode().Perm(), Content: secret.Mask(content)}, err
}

// observeState notes what the state folder has of a service besides its job file.
func (r *Actual) observeState(m *machine.Machine, s *manifest.Service) {
	project := m.State().Project(s.Unit.Project)
	if s.IsEphemeral() {
		r.expired[s.ID()] = s.Index.Expired() || !r.unreachable && !r.held[s.ID()].State.Loaded
	}
	for _, name := range s.SecretNames() {
		fault := backends.Fault{Kind: backends.FaultSpec, Path: project.Secret(s.ID(), name)}
		if info, err := os.Lstat(m.OnDisk(fault.Path)); err != nil {
			fault.Detail = fmt.Sprintf("the secret is missing; set %s to restore it", s.Captures[name])
		} else if r.hasModes && info.Mode().Perm()&0o077 != 0 {
			fault.Detail = fmt.Sprintf("the secret's mode is %04o, not 0600", info.Mode().Perm())
		} else {
			continue
		}
		r.secretFaults[s.ID()] = append(r.secretFaults[s.ID()], fault)
	}
}
