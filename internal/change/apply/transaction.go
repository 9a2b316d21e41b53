package apply

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/problem"
)

// transaction is one apply that has something to do.
type transaction struct {
	*Applier
	journal *journal
	// targets are how the scheduler is to hold the units.
	targets []backends.Target
	// stop lists the daemons that must end before the files change.
	stop waves
	// formerJobs are the services that become daemons.
	formerJobs []string
	// backups is the folder for the hand edits that it replaces.
	backups string
	proof   proof
	outcome *Outcome
	// staged means that staging is over, so more than hidden files may have changed.
	staged bool
}

func (a *Applier) transact(ctx context.Context, d *draft) (*Outcome, error) {
	if err := a.prepareCopyFolders(d.Plan); err != nil {
		return nil, err
	}
	t, err := a.begin(d)
	if err != nil {
		return nil, err
	}
	if err := t.run(ctx); err != nil {
		return nil, t.fail(ctx, err)
	}
	if err := a.finish(ctx, t.journal); err != nil {
		a.Warn(fmt.Sprintf("The apply took effect, but clearing up after it failed: %v. "+
			"`svcplan repair` will finish that.", err))
		return t.outcome, nil
	}
	t.pruneBackups()
	// The apply may have mended what kept a job from starting. If this fails, status goes on saying so.
	_ = doctor.RetryStarts(ctx, a.machine, t.proof.existing)
	return t.outcome, nil
}

// begin works out every step. It changes nothing.
func (a *Applier) begin(d *draft) (*transaction, error) {
	folder := a.folder(d.Goal.Project)
	next, err := a.nextManifest(d.Plan)
	if err != nil {
		return nil, err
	}
	index, err := indexEdits(folder, next)
	if err != nil {
		return nil, err
	}
	files := append(a.copyEdits(d.Plan), index...) // a copy is in place before a job file names it
	var record []atomicfile.Edit
	if next != d.Applied {
		if record, err = recordEdits(folder, next); err != nil {
			return nil, err
		}
	}

	t := &transaction{
		Applier: a,
		journal: &journal{Format: journalFormat, Project: d.Goal.Project, Scope: a.machine.Config.Scope},
		outcome: &Outcome{Plan: d.Plan, Generation: next.Generation},
		proof:   a.proofOf(d.Plan),
		backups: a.nextBackupFolder(folder),
	}
	if next != d.Applied {
		t.outcome.appliedAt = next.AppliedAt
	}
	for _, c := range d.Changes {
		if a.machine.Live() && removesOnlyQueueUnit(c) {
			t.journal.QueueUnit = &c.Before.Unit
			continue
		}
		files = append(files, t.backUp(c)...)
		files = append(files, a.serviceEdits(d, c)...)
		t.addChange(c)
	}
	files = append(files, t.backUp(plan.Change{Service: "_bundles", Files: d.Copies})...)
	t.journal.Files = atomicfile.NewBatch(a.fsys, a.machine.Config.Root, files)
	t.journal.Record = atomicfile.NewBatch(a.fsys, a.machine.Config.Root, record)
	if a.machine.Live() {
		t.orderDaemons(d.Plan)
	}
	return t, nil
}

// backUp returns the edits that keep what a change would destroy, and notes them in the outcome.
func (t *transaction) backUp(c plan.Change) []atomicfile.Edit {
	edits := t.backupEdits(t.backups, t.copiesFolder(t.journal.Project), c)
	for _, edit := range edits {
		t.outcome.Backups = append(t.outcome.Backups, edit.Path)
	}
	return edits
}

// removesOnlyQueueUnit reports whether c removes the queue unit, and no hand edit with it.
func removesOnlyQueueUnit(c plan.Change) bool {
	isQueueUnit := c.Before != nil && c.Before.IsQueueUnit()
	return isQueueUnit && c.Action == plan.Delete && len(c.Drift) == 0
}

// addChange records what a change means for the scheduler and for the run store.
func (t *transaction) addChange(c plan.Change) {
	switch j := t.journal; c.Action {
	case plan.Create:
		j.Created = append(j.Created, c.Service)
	case plan.Delete:
		j.Deleted = append(j.Deleted, c.Service)
	}
	if !t.machine.Live() {
		return
	}
	if !c.Reload && len(rotatedFiles(c)) == 0 {
		return
	}
	target := backends.Target{Unit: c.Was.Unit}
	if c.After != nil {
		target = backends.Target{Unit: c.After.Unit, State: backends.State{Loaded: true, Armed: c.After.Unit.Enabled}}
	}
	t.targets = append(t.targets, target)
	t.journal.Held = append(t.journal.Held, c.Was)
}

// run takes the steps up to the commit, and stops at the first that fails.
func (t *transaction) run(ctx context.Context) error {
	j := t.journal
	if err := t.proveStarts(ctx); err != nil {
		return err
	}
	t.Progress("Writing files")
	if err := steps(ctx, func() error { return t.writeJournal(j) }, j.Files.Stage, j.Record.Stage); err != nil {
		return err
	}
	t.staged = true
	var stopped time.Time
	return steps(ctx,
		func() error { return t.stopDaemons(ctx, j.Project, t.stop) },
		func() error { stopped = t.now(); return j.Files.Swap() },
		func() error { return t.activate(ctx, t.targets) },
		func() error { return t.proveWakeups(ctx) },
		func() error { return t.stopFormerJobs(ctx) },
		func() error { return t.startDaemons(ctx, j.Project, j.Started, stopped) },
		j.Record.Swap,
		t.commit,
	)
}

// commit is the one step after which the apply has happened.
func (t *transaction) commit() error {
	folder := t.folder(t.journal.Project)
	err := t.fsys.Rename(folder.Journal(), folder.Committed())
	if _, statErr := os.Lstat(folder.Committed()); statErr == nil {
		return nil // a network file system can fail a rename that it has made
	}
	return err
}

// steps calls each in turn, until one fails or ctx ends.
func steps(ctx context.Context, each ...func() error) error {
	for _, step := range each {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (a *Applier) activate(ctx context.Context, targets []backends.Target) error {
	if len(targets) == 0 {
		return nil
	}
	a.Progress("Updating " + a.machine.Name)
	return a.machine.Backend.Activate(ctx, targets)
}

// fail undoes the transaction, and returns an error with the cause and the result of the undo.
func (t *transaction) fail(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		cause = errors.New("interrupted")
	}
	if !t.staged {
		t.journal.Held, t.journal.Started, t.journal.Stopped = nil, nil, nil
	}
	if err := t.undo(ctx, t.journal); err != nil {
		return fmt.Errorf("%w\n%w", cause, err)
	}
	const rolledBack = "The apply was rolled back: all is as it was before."
	remedy := rolledBack + " Fix the cause, and apply again."
	if refusal, isRefusal := errors.AsType[unproven](cause); isRefusal {
		remedy = refusal.Suggestion + " To apply all the same, pass --allow-missing.\n" + rolledBack
	}
	return problem.New(problem.Service, "%w", cause).Remedy(remedy)
}
