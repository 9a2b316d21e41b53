package apply

import (
	"context"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/run/store"
)

// SettleAtStartup is [Applier.Settle] for a scheduler that has just started. Its runners
// are waiting for this, so it stops none that has yet to begin, and waits for none to come up.
func (a *Applier) SettleAtStartup(ctx context.Context, project string) (rolledBack bool, _ error) {
	unlock, err := a.lock(ctx, project, "repair")
	if err != nil {
		return false, err
	}
	defer unlock()
	folder := a.folder(project)
	if atomicfile.Exists(folder.Committed()) {
		_, err := a.settle(ctx, project)
		return false, err
	}
	j, err := a.readJournal(folder.Journal())
	if j == nil {
		return false, err
	}
	stopped := slices.Concat(j.Stopped...)
	j.Started, j.Stopped = a.withRunners(project, slices.Concat(j.Started, j.Stopped)), nil
	if err := a.undo(ctx, j); err != nil {
		return false, err
	}
	// The scheduler has not started those that the apply had disabled or removed.
	for _, ref := range refs(project, stopped) {
		if err := a.machine.Backend.Kick(ctx, ref); err != nil {
			a.Warn(fmt.Sprintf("%s is installed again, but did not start: %v", ref, err))
		}
	}
	return true, nil
}

// withRunners returns the waves without the daemons whose runners have not begun.
func (a *Applier) withRunners(project string, daemons waves) (alive waves) {
	for _, wave := range daemons {
		wave = slices.DeleteFunc(slices.Clone(wave), func(id string) bool {
			return !store.DirOf(a.machine.Disk(), backends.Ref{Project: project, Service: id}).Alive()
		})
		if len(wave) > 0 {
			alive = append(alive, wave)
		}
	}
	return alive
}
