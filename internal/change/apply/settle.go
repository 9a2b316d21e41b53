package apply

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// settle deals with the journal that an interrupted apply left, if any. The
// caller holds the lock.
func (a *Applier) settle(ctx context.Context, project string) (found bool, err error) {
	folder := a.folder(project)
	if err := atomicfile.Discard(a.fsys, tempJournal(folder.Journal())); err != nil {
		return false, err
	}
	committed, err := a.readJournal(folder.Committed())
	if err != nil {
		return true, err
	}
	if committed != nil {
		a.Warn("An earlier apply of " + project + " took effect, but was interrupted while clearing up. " +
			"Finishing that.")
		return true, a.finish(ctx, committed)
	}
	uncommitted, err := a.readJournal(folder.Journal())
	if uncommitted == nil {
		return err != nil, err
	}
	a.Warn("An earlier apply of " + project + " was interrupted. Rolling it back.")
	return true, a.undo(ctx, uncommitted)
}

// finish clears up after a commit.
func (a *Applier) finish(ctx context.Context, j *journal) error {
	folder := a.folder(j.Project)
	// The commit must be durable before the old files are deleted.
	if err := a.fsys.Sync(folder.Dir); err != nil {
		return err
	}
	if err := errors.Join(j.Files.Clean(), j.Record.Clean()); err != nil {
		return err
	}
	a.forget(j.Project, j.Deleted)
	if j.QueueUnit != nil {
		if err := a.removeQueueUnit(context.WithoutCancel(ctx), *j.QueueUnit); err != nil {
			return err
		}
	}
	return a.dropJournal(j.Project, folder.Committed())
}

func (a *Applier) removeQueueUnit(ctx context.Context, unit backends.Unit) error {
	for _, f := range slices.Backward(unit.Files) {
		path := a.machine.OnDisk(f.Path)
		if !atomicfile.Exists(path) {
			continue
		}
		if err := errors.Join(a.fsys.Remove(path), a.fsys.Sync(filepath.Dir(path))); err != nil {
			return err
		}
	}
	return a.machine.Backend.Activate(ctx, []backends.Target{{Unit: unit}})
}

// undo puts back files, enablement and running state. It goes as far as it can,
// and keeps the journal unless all of that worked.
func (a *Applier) undo(ctx context.Context, j *journal) error {
	ctx = context.WithoutCancel(ctx)
	a.Progress("Rolling back")
	var leftovers []string
	var causes error
	check := func(err error, what string) {
		if err != nil {
			leftovers = append(leftovers, what)
			causes = errors.Join(causes, err)
		}
	}

	check(a.stopDaemons(ctx, j.Project, j.Started), "may still run their new version: "+j.Started.String())
	check(a.stopDaemons(ctx, j.Project, j.Stopped), "may still be stopping: "+j.Stopped.String())
	stopped := a.now()
	for _, batch := range []*atomicfile.Batch{j.Record, j.Files} {
		stuck, err := batch.Revert()
		if len(stuck) > 0 {
			check(err, "not put back: "+strings.Join(stuck, ", "))
		} else {
			check(err, "the old files are back, but may not survive a power cut")
		}
	}
	check(a.activate(ctx, j.Held), a.machine.Name+" may not hold the old version of: "+servicesOf(j.Held))
	for _, wave := range j.Stopped {
		if err := a.kick(ctx, j.Project, wave); err != nil {
			check(err, "not restarted: "+strings.Join(wave, ", "))
			continue
		}
		if err := a.await(ctx, j.Project, wave, stopped); err != nil {
			// An old version that no longer starts must not block the apply that fixes it.
			a.Warn(fmt.Sprintf("The earlier version is installed again, but %v", err))
		}
	}

	path := a.folder(j.Project).Journal()
	if causes == nil {
		a.forget(j.Project, j.Created)
		a.tidyCopiesFolder(j.Project)
		check(a.dropJournal(j.Project, path), "all is as it was, but for the journal")
	}
	if causes == nil {
		return nil
	}
	const failed = "rolling back failed: %w\nWhat stands now:\n- %s\nEverything else is as it was."
	return problem.New(problem.Service, failed, causes, strings.Join(leftovers, "\n- ")).
		Remedy("The journal is kept at "+path+". Fix the cause, and run `svcplan repair`.", "svcplan repair")
}

func servicesOf(targets []backends.Target) string {
	var ids []string
	for _, target := range targets {
		ids = append(ids, target.Unit.Service)
	}
	return strings.Join(ids, ", ")
}

// forget drops the run state of services that are gone. It is bookkeeping, and
// so never fails an apply.
func (a *Applier) forget(project string, ids []string) {
	q := queue.New(a.machine.Disk(), nil, func(error) {})
	defer q.Close()
	defer q.BatchMetrics()()
	for _, ref := range refs(project, ids) {
		if ref.Service == backends.QueueKeeper {
			continue
		}
		q.DiscardAlerts(ref)
		if err := q.Forget(context.Background(), ref); err != nil {
			a.Warn(fmt.Sprintf("The run state of %s could not be cleared: %v", ref.Service, err))
			return
		}
	}
}
