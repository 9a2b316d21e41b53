package plan

import (
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// Rollback returns the goal of generation n of a project, or for 0 that of the
// generation before the present one.
func Rollback(m *machine.Machine, project string, n int) (*Goal, error) {
	folder := m.Disk().Project(project)
	numbers, err := manifest.Generations(folder)
	if err != nil {
		return nil, err
	}
	const remedy = "`svcplan generations` lists those that are kept."
	switch {
	case n == 0 && len(numbers) < 2:
		return nil, problem.New(problem.Service, "project %s has no earlier generation", project).
			Remedy(remedy, "svcplan generations")
	case n == 0:
		n = numbers[len(numbers)-2]
	case !slices.Contains(numbers, n):
		return nil, problem.New(problem.Service, "project %s has no generation %d", project, n).
			Remedy(remedy, "svcplan generations")
	}
	generation, err := manifest.Read(manifest.GenerationPath(folder, n))
	if err != nil {
		return nil, err
	}
	if err := checkFits(m, generation); err != nil {
		return nil, err
	}
	goal := &Goal{Project: project, Reason: fmt.Sprintf("rollback %d", n), Others: PruneOthers}
	goal.Services = slices.DeleteFunc(generation.Services, func(s manifest.Service) bool { return s.IsEphemeral() })
	// A destroyed project has no manifest left to say where it belongs.
	if applied, err := Applied(m, project); err == nil && !applied.Installed() {
		goal.Source, goal.Origin = generation.Source, generation.Origin
	}
	return goal, nil
}

// Removal returns the goal that removes the services, or all of them if ids is empty.
func Removal(project string, ids []string) *Goal {
	if len(ids) == 0 {
		return &Goal{Project: project, Reason: "destroy", Others: PurgeOthers}
	}
	return &Goal{Project: project, Reason: "destroy", Others: KeepOthers, Remove: ids}
}
