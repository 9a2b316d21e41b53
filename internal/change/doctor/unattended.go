package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/store"
)

// checkLastApply reports an apply that failed with nobody there to see it.
func checkLastApply(m *machine.Machine, project string) []backends.Finding {
	failed := store.DirOf(m.Disk(), backends.Ref{Project: project, Service: backends.QueueKeeper}).FailedApply()
	if failed == nil {
		return nil
	}
	settled := failed.Settled.Local().Format(time.DateTime)
	message := fmt.Sprintf("the last apply of %s failed: %s (%s)", project, failed.Detail, settled)
	return []backends.Finding{warn("last-apply", message, "Apply again.")}
}

// checkTimers names the timers that a clock which was set back has left asleep, or else those that are late.
func checkTimers(ctx context.Context, m *machine.Machine, services []manifest.Service, fix bool) []backends.Finding {
	const name = "timers"
	rearmer, canRearm := m.Backend.(backends.Rearmer)
	if !canRearm || !m.Live() || len(services) == 0 {
		return nil
	}
	refs := make([]backends.Ref, len(services))
	for i := range services {
		refs[i] = services[i].Unit.Ref
	}
	stuck, err := rearmer.StuckTimers(ctx, refs)
	switch {
	case errors.Is(err, backends.ErrUnreachable): // the check of the scheduler says so
		return nil
	case err != nil:
		return []backends.Finding{failure(name, err)}
	case len(stuck) == 0:
		inStep := pass(name, "every timer goes by the clock as it is set")
		return append([]backends.Finding{inStep}, checkWakeups(ctx, m, services, fix)...)
	}
	if fix {
		err = rearmer.Rearm(ctx, stuck)
	}
	var findings []backends.Finding
	for _, ref := range stuck {
		f := fail(name, fmt.Sprintf("the timer of %s is stuck, since the clock was set back", ref),
			"Run `svcplan doctor --fix`.")
		if err != nil {
			f.Action = "Reboot, since re-arming it failed: " + err.Error()
		} else if fix {
			f.Status, f.Action = Fixed, ""
		}
		findings = append(findings, f)
	}
	return findings
}
