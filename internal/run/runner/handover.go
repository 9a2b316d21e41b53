package runner

import (
	"context"
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// handOver has another runner take this one's place, if an apply has changed what
// only a new process can get. Without it, a runner that is never idle would keep
// its old limits and sandbox for good. It reports whether this one is to exit.
func (r *runner) handOver(ctx context.Context) bool {
	unstored := slices.ContainsFunc(r.own, func(run *store.Run) bool { return run.ID == 0 })
	if len(r.active) > 0 || unstored || r.unsaved || !r.outdated() {
		return false
	}
	// An apply that is under way may not have told the scheduler yet, or may be undone.
	if !r.dir.UnlessApplying(func() { r.reloadJob() }) || !r.outdated() {
		return false
	}
	r.setAdmission(nil)
	r.Warn(r.EnsureRunner(ctx, r.ref))
	return true
}

func (r *runner) outdated() bool {
	ofUnit := func(s *schema.Service) schema.Service {
		return schema.Service{Limits: s.Limits, Sandbox: s.Sandbox, Systemd: s.Systemd, Launchd: s.Launchd, Schtasks: s.Schtasks}
	}
	return !reflect.DeepEqual(ofUnit(&r.startedWith.Service), ofUnit(&r.file.Service))
}
