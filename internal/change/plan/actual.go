package plan

import (
	"cmp"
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
	"github.com/svcplan/svcplan/internal/run/execute"
)

// Actual is what is really there of one project.
type Actual struct {
	// files are by the machine's path, with embedded secrets masked.
	files map[string]*backends.File

	// The maps below are keyed by service id.
	held         map[string]backends.Target // the scheduler's view of the unit
	unlisted     map[string][]string        // files named after it that are not in the manifest
	stopped      map[string]bool
	expired      map[string]bool // ephemeral, and forgotten by the scheduler
	secretFaults map[string][]backends.Fault
	edited       map[string][]execute.Input // since its daemon read them

	// copies are those of bundles, by their folder.
	copies map[string]*copyState
	// spares are the paths of their originals, which no run needs.
	spares map[string]bool

	projectFaults []projectFault
	unreachable   bool
	hasModes      bool                          // the file system has Unix permissions
	starts        func(content []byte) []string // the backend's Starts
}

// Assume returns the actual state of a project that has not drifted from its manifest.
func Assume(applied *manifest.Manifest) *Actual {
	a := &Actual{files: map[string]*backends.File{}, held: map[string]backends.Target{}, hasModes: true}
	for _, s := range applied.Services {
		for _, f := range s.Files() {
			a.files[f.Path] = &f
		}
		state := backends.State{Loaded: true, Armed: s.Unit.Enabled, Running: s.Unit.KeepAlive}
		a.held[s.ID()] = backends.Target{Unit: s.Unit, State: state}
	}
	return a
}

// Observe looks at the disk and asks the scheduler about all that the goal or
// the manifest names, and all else that bears the project's name.
func Observe(ctx context.Context, m *machine.Machine, goal *Goal, applied *manifest.Manifest) (*Actual, error) {
	a := &Actual{
		files:        map[string]*backends.File{},
		held:         map[string]backends.Target{},
		unlisted:     map[string][]string{},
		stopped:      map[string]bool{},
		expired:      map[string]bool{},
		secretFaults: map[string][]backends.Fault{},
		edited:       map[string][]execute.Input{},
		copies:       map[string]*copyState{},
		spares:       map[string]bool{},
		hasModes:     runtime.GOOS != "windows",
		starts:       m.Backend.Starts,
	}
	units, err := a.findUnits(ctx, m, goal, applied)
	if err != nil {
		return nil, err
	}

	var states []backends.State
	var scheduler errgroup.Group
	scheduler.Go(func() (err error) {
		states, err = m.Backend.Observe(ctx, units)
		return err
	})
	services := slices.Concat(applied.Services, goal.Services)
	readErr := cmp.Or(a.readServices(m, services), a.observeCopies(m, goal.Project, services))
	err = scheduler.Wait()
	a.unreachable = errors.Is(err, backends.ErrUnreachable)
	if a.unreachable {
		err = nil
	}
	if err := errors.Join(readErr, err); err != nil {
		return nil, err
	}

	for i, unit := range units {
		a.held[unit.Service] = backends.Target{Unit: unit, State: states[i]}
		if err := a.read(m, a.strays(unit.Service)...); err != nil {
			return nil, err
		}
	}
	for i := range applied.Services {
		s := &applied.Services[i]
		a.observeState(m, s)
		wanted := manifest.Find(goal.Services, s.ID())
		a.observeInputs(m, s, wanted)
		wantsDaemon := wanted != nil && wanted.Unit.KeepAlive
		if s.Unit.KeepAlive || wantsDaemon {
			marker := m.State().Project(s.Unit.Project).Stopped(s.ID())
			a.stopped[s.ID()] = atomicfile.Exists(m.OnDisk(marker))
		}
	}
	return a, a.observeProjectFiles(m, applied)
}

// findUnits returns one unit for each service: as applied, or else as found on
// disk, or else as wanted.
func (a *Actual) findUnits(
	ctx context.Context, m *machine.Machine, goal *Goal, applied *manifest.Manifest,
) ([]backends.Unit, error) {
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
			a.unlisted[unit.Service] = append(a.unlisted[unit.Service], f.Path)
			if err := a.read(m, f.Path); err != nil {
				return nil, err
			}
			if found := a.files[f.Path]; found != nil {
				unit.Files[i] = *found
			}
		}
		if known == nil {
			units = append(units, unit)
		}
	}
	for _, s := range goal.Services {
		if applied.Service(s.ID()) == nil && a.unlisted[s.ID()] == nil {
			units = append(units, s.Unit)
		}
	}
	return units, nil
}

func (a *Actual) readServices(m *machine.Machine, services []manifest.Service) error {
	for i := range services {
		if err := a.read(m, pathsOf(services[i].Files())...); err != nil {
			return err
		}
	}
	return nil
}

func (a *Actual) read(m *machine.Machine, paths ...string) error {
	for _, path := range paths {
		if _, done := a.files[path]; done {
			continue
		}
		file, err := readFile(m.OnDisk(path))
		if err != nil {
			return cannotCompare(err)
		}
		if file != nil {
			file.Path, file.Content = path, secret.Mask(file.Content)
		}
		a.files[path] = file
	}
	return nil
}

func cannotCompare(err error) error {
	return problem.New(problem.Service, "cannot compare a file with the plan: %w", err).
		Remedy("Make it readable, or run svcplan as its owner.")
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
	return &backends.File{Mode: info.Mode().Perm(), Content: content}, err
}

// observeState records whether a service has expired, and checks its stored secrets.
func (a *Actual) observeState(m *machine.Machine, s *manifest.Service) {
	project := m.State().Project(s.Unit.Project)
	if s.IsEphemeral() {
		unloaded := !a.unreachable && !a.held[s.ID()].State.Loaded
		a.expired[s.ID()] = s.Index.Expired() || unloaded
	}
	for _, name := range s.SecretNames() {
		fault := backends.Fault{Kind: backends.FaultSpec, Path: project.Secret(s.ID(), name)}
		info, err := os.Lstat(m.OnDisk(fault.Path))
		switch {
		case err != nil:
			fault.Detail = fmt.Sprintf("the secret is missing; set %s to restore it", s.Captures[name])
		case a.hasModes && info.Mode().Perm()&0o077 != 0:
			fault.Detail = fmt.Sprintf("the secret's mode is %04o, not 0600", info.Mode().Perm())
		default:
			continue
		}
		a.secretFaults[s.ID()] = append(a.secretFaults[s.ID()], fault)
	}
}
