package apply

import (
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// survey notes what the jobs' scripts find now, so that status can tell when it is gone.
func (a *Applier) survey(p *plan.Plan) {
	dir := store.DirOf(a.machine.Disk(), queue.UnitOf(p.Goal.Project))
	before := dir.Seen()
	if !a.machine.Live() || len(p.Services) == 0 || p.NoChange() && before != nil {
		return
	}
	seen := map[string][]string{}
	for _, s := range p.Services {
		if f, err := s.Job(); err == nil {
			if found := doctor.Survey(f, before[s.ID()]); len(found) > 0 {
				seen[s.ID()] = found
			}
		}
	}
	_ = dir.SaveSeen(seen) // without it, a run that lacks something fails, and reports that
}
