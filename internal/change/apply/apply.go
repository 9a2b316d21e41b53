// Package apply carries out a plan as one transaction: whatever interrupts it,
// the project ends wholly old or wholly new.
//
// Start with [Applier.Apply]. It writes a journal of how to get back, stages
// every file, and only then changes anything. Renaming the journal commits. A
// journal that is found later is undone by [Applier.Settle], with the same code
// that undoes a failure within the same apply.
package apply

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/private"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// Options are what the user allows an apply.
type Options struct {
	// Adopt takes over a project from another place, and files that svcplan did not write.
	Adopt bool
	// AllowMissing installs jobs whose programs are not there yet.
	AllowMissing bool
	LockTimeout  time.Duration
}

// Applier changes the projects of one machine.
type Applier struct {
	Options
	// Progress is called as each step begins, and Warn for a problem that does
	// not stop the work.
	Progress, Warn func(text string)

	machine   *machine.Machine
	fsys      atomicfile.FS
	now       func() time.Time
	lookupEnv func(name string) (string, bool)
	awaitUp   func(ctx context.Context, f *job.File, since time.Time) error
}

// New returns an applier for m that reports nothing.
func New(m *machine.Machine, options Options) *Applier {
	return &Applier{
		Options: options, Progress: func(string) {}, Warn: func(string) {},
		machine: m, fsys: atomicfile.OS{}, now: time.Now, lookupEnv: os.LookupEnv, awaitUp: queue.AwaitUp,
	}
}

// Outcome is an apply that took effect.
type Outcome struct {
	Plan *plan.Plan
	// Generation is the project's generation after the apply.
	Generation int
	// Backups lists where the hand edits that it replaced are kept.
	Backups []string

	// appliedAt is the time of the generation, if the apply has made one.
	appliedAt time.Time
}

// Apply brings the project to the goal. It plans under the project's lock, and
// passes that plan to review, whose error stops it before anything changes.
func (a *Applier) Apply(ctx context.Context, goal *plan.Goal, review func(*plan.Plan) error) (*Outcome, error) {
	first, err := a.draftFirst(ctx, goal, review)
	if err != nil {
		return nil, err
	}
	unlock, err := a.lock(ctx, goal.Project, goal.Reason)
	if err != nil {
		return nil, err
	}
	defer unlock()
	settled, err := a.settle(ctx, goal.Project)
	if err != nil {
		return nil, err
	}
	d := first
	if overtaken := settled || atomicfile.Exists(a.folder(goal.Project).Manifest()); d == nil || overtaken {
		if d, err = a.draft(ctx, goal); err != nil {
			return nil, err
		}
	}
	if err := d.submit(review); err != nil {
		return nil, err
	}
	if err := a.refreshRunner(d.Plan); err != nil {
		return nil, err
	}
	outcome := &Outcome{Plan: d.Plan, Generation: d.Applied.Generation}
	if !d.NoChange() {
		if outcome, err = a.transact(ctx, d); err != nil {
			return nil, err
		}
	}
	if outcome.Generation == d.Applied.Generation {
		a.recordHome(d.Plan)
	}
	a.pruneBundles(goal.Project, d.Services)
	a.survey(d.Plan)
	a.prepareRuns(ctx, goal.Project, outcome.appliedAt)
	return outcome, nil
}

// prepareRuns is bookkeeping, and so never fails an apply.
func (a *Applier) prepareRuns(ctx context.Context, project string, appliedAt time.Time) {
	if !a.machine.Live() {
		return
	}
	q := queue.New(a.machine.Disk(), nil, func(error) {})
	defer q.Close()
	if err := cmp.Or(q.Prepare(ctx, project, appliedAt), q.PrepareOutbox(project)); err != nil {
		a.Warn(fmt.Sprintf("No room could be reserved for the jobs' records on a full disk: %v", err))
	}
	if err := q.PrepareMetrics(ctx, project, !appliedAt.IsZero()); err != nil {
		a.Warn(fmt.Sprintf("Prometheus will not hear of this apply: %v", err))
	}
}

// Preview goes as far as Apply does before its first change, without the lock.
func (a *Applier) Preview(ctx context.Context, goal *plan.Goal, review func(*plan.Plan) error) (*plan.Plan, error) {
	d, err := a.draft(ctx, goal)
	if err != nil {
		return nil, err
	}
	if err := d.submit(review); err != nil {
		return nil, err
	}
	return d.Plan, nil
}

// Unreviewed is the review that accepts any plan.
func Unreviewed(*plan.Plan) error { return nil }

// Settle finishes or undoes an interrupted apply, and reports whether there was one.
func (a *Applier) Settle(ctx context.Context, project string) (bool, error) {
	folder := a.folder(project)
	if !atomicfile.Exists(folder.Journal()) && !atomicfile.Exists(folder.Committed()) {
		return false, nil
	}
	unlock, err := a.lock(ctx, project, "repair")
	if err != nil {
		return false, err
	}
	defer unlock()
	return a.settle(ctx, project)
}

func (a *Applier) folder(project string) statedir.Project { return a.machine.Disk().Project(project) }

// lock creates the project's folder, private to its owner, and locks it.
func (a *Applier) lock(ctx context.Context, project, reason string) (unlock func(), err error) {
	if err := a.checkStateFolder(project); err != nil {
		return nil, err
	}
	if owner := doctor.StateOwner(a.machine); owner.Status == backends.Warn {
		a.Warn(doctor.Sentence(owner))
	}
	state := a.machine.Disk()
	for _, dir := range []string{state.Dir, state.Projects(), a.folder(project).Dir} {
		if atomicfile.Exists(dir) {
			continue
		}
		if err := atomicfile.MkdirAll(a.fsys, dir, privateFolder); err != nil {
			return nil, a.cannotWrite(err)
		}
		if err := private.Restrict(dir); err != nil {
			return nil, a.cannotWrite(err)
		}
	}
	holder := fmt.Sprintf("`svcplan %s` (process %d of %s on %s, since %s)",
		reason, os.Getpid(), a.machine.Config.User, a.machine.Facts.Name, a.now().Format(time.DateTime))
	return manifest.Lock(ctx, a.folder(project), holder, a.LockTimeout, func(holder string) {
		a.Progress("Waiting for " + holder)
	})
}

func (a *Applier) cannotWrite(err error) error {
	remedy := "Nothing was changed. " +
		"Check the folder's owner and the free space, or move the state with SVCPLAN_STATE_DIR."
	if a.machine.Config.Scope == backends.System && os.IsPermission(err) {
		remedy = "Nothing was changed. System scope needs root, or an administrator."
	}
	return problem.New(problem.Service, "cannot write svcplan's own files: %w", err).Remedy(remedy)
}

// stamp is the present time as part of a file's name.
func (a *Applier) stamp() string { return a.now().UTC().Format("20060102T150405.000Z") }
