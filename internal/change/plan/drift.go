package plan

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/job"
)

// Drift is one way in which the machine departs from a manifest.
type Drift struct {
	Project string
	// Service is empty if the whole project is concerned.
	Service string
	backends.Fault
}

// drift compares a service with what was applied of it, which may be nothing.
func (r *Actual) drift(project, id string, applied *manifest.Service) []Drift {
	var faults []backends.Fault
	if applied != nil {
		if r.expired[id] {
			return nil
		}
		faults = r.faults(applied)
	}
	for _, path := range r.unlisted[id] {
		if applied == nil || !slices.Contains(r.strays(id), path) {
			faults = append(faults, backends.Fault{Kind: backends.FaultOrphan, Path: path, Detail: "named as svcplan's, but in no manifest"})
		}
	}
	var drift []Drift
	for _, fault := range faults {
		drift = append(drift, Drift{project, id, fault})
	}
	return drift
}

func (r *Actual) faults(s *manifest.Service) []backends.Fault {
	state := r.held[s.ID()].State
	var faults []backends.Fault
	for _, want := range s.Files() {
		fault, found := r.fileFault(s, want)
		// The backend's word for a mask or a missing link is the better one.
		if found && !slices.ContainsFunc(state.Faults, func(f backends.Fault) bool { return f.Path == want.Path && r.isLink(want) }) {
			faults = append(faults, fault)
		}
	}
	faults = slices.Concat(faults, state.Faults, r.secretFaults[s.ID()])
	if s.Unit.KeepAlive && s.Unit.Enabled && !state.Running && !r.stopped[s.ID()] && !r.unreachable {
		faults = append(faults, backends.Fault{Kind: backends.FaultPlatform, Path: s.Unit.Files[0].Path, Detail: "the daemon is not running"})
	}
	return faults
}

// isLink reports whether a link is, or should be, at the file's path.
func (r *Actual) isLink(want backends.File) bool {
	got := r.files[want.Path]
	return want.Link != "" || got != nil && got.Link != ""
}

func (r *Actual) fileFault(s *manifest.Service, want backends.File) (fault backends.Fault, found bool) {
	fault = backends.Fault{Kind: backends.FaultSpec, Path: want.Path}
	switch got := r.files[want.Path]; {
	case got == nil && want.Link != "":
		fault.Kind, fault.Detail = backends.FaultPlatform, "disabled: its link was removed"
	case got == nil:
		fault.Detail = "the file is missing"
	case got.Link == "/dev/null":
		fault.Kind, fault.Detail = backends.FaultPlatform, "masked"
	case got.Link != want.Link && got.Link != "":
		fault.Detail = "it is now a link to " + got.Link
	case !sameContent(got, &want) && r.startsSomethingElse(s, want, got.Content):
		fault.Kind, fault.Detail = backends.FaultCommand, "the file was edited, and starts something else"
	case !sameContent(got, &want):
		fault.Detail = "the file was edited"
	case r.wrongMode(got, &want):
		fault.Detail = fmt.Sprintf("its mode is %04o, not %04o", got.Mode.Perm(), want.Mode.Perm())
	default:
		return fault, false
	}
	return fault, true
}

func (r *Actual) wrongMode(got, want *backends.File) bool {
	return r.hasModes && want.Link == "" && got.Mode.Perm() != want.Mode.Perm()
}

func (r *Actual) startsSomethingElse(s *manifest.Service, want backends.File, edited []byte) bool {
	if want.Path != s.JobFile.Path {
		return !slices.Equal(r.starts(want.Content), r.starts(edited))
	}
	was, err := s.Job()
	if err != nil {
		return false
	}
	is, err := job.Decode(want.Path, edited)
	if err != nil {
		return false
	}
	return !reflect.DeepEqual(was.Service.Execution, is.Service.Execution) ||
		!reflect.DeepEqual(was.Service.Stages, is.Service.Stages) || !reflect.DeepEqual(was.Agent, is.Agent)
}

// strays lists the files, such as drop-ins, that alter a unit from outside.
func (r *Actual) strays(id string) []string {
	var paths []string
	for _, fault := range r.held[id].State.Faults {
		if fault.Stray {
			paths = append(paths, fault.Path)
		}
	}
	return paths
}
