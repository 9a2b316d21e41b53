package plan

import (
	"slices"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/store"
)

// observeInputs finds the files that have changed since a running daemon read them.
func (a *Actual) observeInputs(m *machine.Machine, s, wanted *manifest.Service) {
	if !m.Live() || !isEnabledDaemon(s) || !isEnabledDaemon(wanted) || !a.held[s.ID()].State.Running {
		return
	}
	daemon := store.DirOf(m.Disk(), s.Unit.Ref).Daemon()
	// In the other phases it is about to start, and then reads them anyway.
	settled := []store.Phase{store.PhaseStarting, store.PhaseUp, store.PhaseUnhealthy, store.PhaseEnded}
	if !slices.Contains(settled, daemon.Phase) {
		return
	}
	var edited []execute.Input
	startable := true
	for _, input := range execute.ChangedInputs(jobFileOf(wanted), daemon) {
		isBundled := func(c bundle.Copy) bool {
			_, inside := c.Inner(m.OS(), input.Path)
			return inside
		}
		switch {
		case slices.ContainsFunc(wanted.Bundles, isBundled):
		case input.Err == nil:
			edited = append(edited, input)
		default:
			startable = false // the checks of a plan say why
		}
	}
	// A restart would end a daemon that works, and no rollback could bring it back.
	if startable {
		a.edited[s.ID()] = edited
	}
}
