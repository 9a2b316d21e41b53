package runner

import (
	"context"
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// canHandOver reports whether an apply has changed what only a new process can get,
// and this one can exit with nothing lost. Without a handover, a runner that is
// never idle would keep its old limits and sandbox for good.
func (r *runner) canHandOver() bool {
	hasUnstoredRun := slices.ContainsFunc(r.own, func(run *store.Run) bool { return run.ID == 0 })
	needed := len(r.active) > 0 || hasUnstoredRun || r.ledgerUnsaved
	if needed || !r.outdated() {
		return false
	}
	// An apply that is under way may not have told the scheduler yet, or may be undone.
	reloaded := r.dir.UnlessApplying(r.reloadJob)
	return reloaded && r.outdated()
}

// handOver has another runner take the place of this one, which must then exit.
func (r *runner) handOver(ctx context.Context) {
	r.setAdmission(nil)
	r.Warn(r.EnsureRunner(ctx, r.ref))
}

// outdated reports whether the settings that the unit applies have changed since the start.
func (r *runner) outdated() bool {
	unitSettings := func(s *schema.Service) schema.Service {
		return schema.Service{
			Limits: s.Limits, Sandbox: s.Sandbox,
			Systemd: s.Systemd, Launchd: s.Launchd, Schtasks: s.Schtasks,
		}
	}
	return !reflect.DeepEqual(unitSettings(&r.startedWith.Service), unitSettings(&r.file.Service))
}
