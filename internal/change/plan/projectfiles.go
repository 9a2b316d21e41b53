package plan

import (
	"bytes"
	"os"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/selfcopy"
	"github.com/svcplan/svcplan/internal/machine"
)

// projectFault is drift that concerns a whole project.
type projectFault struct {
	backends.Fault
	effect     Effect
	repairable bool
}

func (a *Actual) observeProjectFiles(m *machine.Machine, applied *manifest.Manifest) error {
	if !applied.Installed() {
		return nil
	}
	for _, runner := range Runners(applied.Services) {
		own := runner == m.Runner
		copied := own && m.RunsThisBinary()
		if !m.Live() && !copied {
			continue // an image gets its runner some other way
		}
		if detail := selfcopy.Fault(m.OnDisk(runner), own); detail != "" {
			fault := backends.Fault{Kind: backends.FaultCommand, Path: runner, Detail: detail + ", so no job can start"}
			a.projectFaults = append(a.projectFaults, projectFault{Fault: fault, effect: Halts, repairable: own})
		}
	}

	want, err := applied.EncodeIndex()
	if err != nil {
		return err
	}
	path := m.State().Project(applied.Project).Index()
	if got, _ := os.ReadFile(m.OnDisk(path)); !bytes.Equal(got, want) {
		const detail = "the index of services is missing or was edited"
		fault := backends.Fault{Kind: backends.FaultSpec, Path: path, Detail: detail}
		a.projectFaults = append(a.projectFaults, projectFault{Fault: fault, repairable: true})
	}
	return nil
}

// Runners lists the programs that the services' units start.
func Runners(services []manifest.Service) []string {
	var runners []string
	for i := range services {
		if !slices.Contains(runners, services[i].Runner) {
			runners = append(runners, services[i].Runner)
		}
	}
	return runners
}
