package plan

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
)

// Drift is one way in which the machine departs from a manifest.
type Drift struct {
	Project string
	// Service is empty if the whole project is concerned.
	Service string
	backends.Fault
	Effect Effect
}

// Effect is what drift does to the runs.
type Effect int

// The effects.
const (
	MayAlter    Effect = iota // they may well go on
	Halts                     // no more will start
	DaemonDown                // the daemon has no runner
	Interrupted               // an apply has left the project half way
	NoScheduler               // nothing is there to start them
)

// DriftReport is the drift of a machine.
type DriftReport struct {
	Drift []Drift
	// Unclaimed lists the projects that have units but no manifest.
	Unclaimed []string
	// Lost lists those that should be installed, and have neither.
	Lost []string
	// Unreachable means that only the files were compared.
	Unreachable bool
	// Failed has why a project could not be compared.
	Failed map[string]error
}

// FindDrift compares every project, or only the one named, with its manifest.
// A project that cannot be compared does not hide the drift of the others.
func FindDrift(ctx context.Context, m *machine.Machine, only string) (DriftReport, error) {
	report := DriftReport{Failed: map[string]error{}}
	projects, failures := Projects(ctx, m, only)
	if failures != nil {
		for _, project := range m.Disk().ProjectNames() {
			report.Failed[project] = failures
		}
	}
	for _, project := range projects {
		p, err := Make(ctx, m, Restore(project))
		if err == nil && len(p.Drift) > 0 {
			// An apply that ran meanwhile looks like drift, but only once.
			p, err = Make(ctx, m, Restore(project))
		}
		if err != nil {
			failures, report.Failed[project] = errors.Join(failures, err), err
			continue
		}
		report.Drift = append(report.Drift, p.Drift...)
		needsScheduler := p.Applied.Installed() && m.Live()
		if needsScheduler && p.Unreachable {
			report.Unreachable = true
			report.Drift = append(report.Drift, Drift{Project: project, Effect: NoScheduler, Fault: backends.Fault{
				Kind: backends.FaultPlatform, Path: m.Name, Detail: "the scheduler is not reachable",
			}})
		}
		if !p.Applied.Installed() && slices.ContainsFunc(p.Drift, isOrphan) {
			report.Unclaimed = append(report.Unclaimed, project)
		}
	}
	return report, failures
}

func isOrphan(d Drift) bool { return d.Kind == backends.FaultOrphan }

// drift compares a service with what was applied of it, which may be nothing.
func (a *Actual) drift(project, id string, applied *manifest.Service) []Drift {
	var faults []backends.Fault
	if applied != nil {
		if a.expired[id] {
			return nil
		}
		faults = a.faults(applied)
	}
	for _, path := range a.unlisted[id] {
		if applied == nil || !slices.Contains(a.strays(id), path) {
			const detail = "named as svcplan's, but in no manifest"
			faults = append(faults, backends.Fault{Kind: backends.FaultOrphan, Path: path, Detail: detail})
		}
	}
	var drift []Drift
	for _, fault := range faults {
		drift = append(drift, Drift{project, id, fault, a.effect(applied, fault)})
	}
	return drift
}

const daemonDown = "the daemon is not running"

// effect returns what a fault does to a service, which may not have been applied.
func (a *Actual) effect(s *manifest.Service, fault backends.Fault) Effect {
	switch {
	case s == nil || !s.Unit.Enabled:
		return MayAlter
	case fault.Detail == daemonDown:
		return DaemonDown
	}
	state := a.held[s.ID()].State
	lostFile := a.files[fault.Path] == nil && fault.Kind == backends.FaultSpec && !a.spares[fault.Path]
	if !state.Loaded || !state.Armed || lostFile {
		return Halts
	}
	return MayAlter
}

func (a *Actual) faults(s *manifest.Service) []backends.Fault {
	state := a.held[s.ID()].State
	var faults []backends.Fault
	for _, want := range s.Files() {
		fault, found := a.fileFault(s, want)
		// Where the backend reports a mask or a missing link too, its description is the better one.
		reportsLink := func(f backends.Fault) bool { return f.Path == want.Path && a.isLink(want) }
		if found && !slices.ContainsFunc(state.Faults, reportsLink) {
			faults = append(faults, fault)
		}
	}
	faults = slices.Concat(faults, state.Faults, a.secretFaults[s.ID()])
	for _, bundled := range a.copiesOf(s) {
		faults = append(faults, bundled.faults...)
	}
	shouldRun := isEnabledDaemon(s) && !a.stopped[s.ID()]
	knownDown := !state.Running && !a.unreachable
	if shouldRun && knownDown {
		faults = append(faults, backends.Fault{
			Kind: backends.FaultPlatform, Path: s.Unit.Files[0].Path, Detail: daemonDown,
		})
	}
	return faults
}

// isLink reports whether a link is, or should be, at the file's path.
func (a *Actual) isLink(want backends.File) bool {
	got := a.files[want.Path]
	return want.Link != "" || got != nil && got.Link != ""
}

func (a *Actual) fileFault(s *manifest.Service, want backends.File) (fault backends.Fault, found bool) {
	fault = backends.Fault{Kind: backends.FaultSpec, Path: want.Path}
	switch got := a.files[want.Path]; {
	case got == nil && want.Link != "":
		fault.Kind, fault.Detail = backends.FaultPlatform, "disabled: its link was removed"
	case got == nil:
		fault.Detail = "the file is missing"
	case got.Link == "/dev/null":
		fault.Kind, fault.Detail = backends.FaultPlatform, "masked"
	case got.Link != want.Link && got.Link != "":
		fault.Detail = "it is now a link to " + got.Link
	case !sameContent(got, &want) && a.startsSomethingElse(s, want, got.Content):
		fault.Kind, fault.Detail = backends.FaultCommand, "the file was edited, and starts something else"
	case !sameContent(got, &want):
		fault.Detail = "the file was edited"
	case a.wrongMode(got, &want):
		fault.Detail = fmt.Sprintf("its mode is %04o, not %04o", got.Mode.Perm(), want.Mode.Perm())
	default:
		return fault, false
	}
	return fault, true
}

func (a *Actual) wrongMode(got, want *backends.File) bool {
	return a.hasModes && want.Link == "" && got.Mode.Perm() != want.Mode.Perm()
}

func (a *Actual) startsSomethingElse(s *manifest.Service, want backends.File, edited []byte) bool {
	if want.Path != s.JobFile.Path {
		return !slices.Equal(a.starts(want.Content), a.starts(edited))
	}
	was, err := s.Job()
	if err != nil {
		return false
	}
	is, err := job.Decode(want.Path, edited)
	if err != nil {
		return false
	}
	sameCommands := reflect.DeepEqual(was.Service.Execution, is.Service.Execution) &&
		reflect.DeepEqual(was.Service.Stages, is.Service.Stages) &&
		reflect.DeepEqual(was.Agent, is.Agent)
	return !sameCommands
}

// strays lists the files, such as drop-ins, that alter a unit from outside.
func (a *Actual) strays(id string) []string {
	var paths []string
	for _, fault := range a.held[id].State.Faults {
		if fault.Stray {
			paths = append(paths, fault.Path)
		}
	}
	return paths
}
