// Package plan compares three things: what a configuration wants, what the
// manifest says was applied, and what is really there. Wanted against applied is
// a change; applied against real is drift.
//
// Start with [Make], which gathers the three and hands them to [Build]. Build
// performs no I/O, and equal inputs give equal plans. Nothing here writes, runs
// a user's command or reads a secret.
//
// A [Plan] has a fingerprint, so that package apply can refuse it once the
// machine has changed.
package plan

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/execute"
)

// Plan is the way from an applied project to a [Goal].
type Plan struct {
	Goal    *Goal
	Applied *manifest.Manifest
	// Services are those that the project has afterwards, ordered by id.
	Services []manifest.Service
	// Changes are ordered by service.
	Changes  []Change
	Drift    []Drift
	Warnings []string
	// Copies are the changes to the files of bundles, which services may share.
	Copies []FileChange
	// Reopened are the folders of copies that get their mode back.
	Reopened []backends.File

	// Foreign lists the files that the plan replaces or removes although no
	// manifest says that svcplan wrote them.
	Foreign []string
	// Unreachable means that the scheduler's own view is not in the plan.
	Unreachable bool

	actual *Actual
	// follows means that the goal's folder takes the place of the one that the project was applied from.
	follows bool
}

// Action is what happens to a service.
type Action string

// The actions.
const (
	Create Action = "create"
	Update Action = "update"
	Delete Action = "delete"
	Repair Action = "repair"
)

// ProjectFiles takes the place of a service's id for what a whole project relies
// on: the runner, the index and the journal.
const ProjectFiles = "_svcplan"

// Change is all that happens to one service.
type Change struct {
	Service string
	Action  Action
	// Before is nil for a new service and for an orphan, After for a deleted one.
	Before, After *manifest.Service
	Files         []FileChange
	Drift         []Drift
	// Was is how the scheduler holds the service now.
	Was backends.Target

	// Reload means that the scheduler must read the unit again.
	Reload bool
	// Stop and Start are for daemons, and jobs that become one; both together are a restart.
	Stop, Start bool
	// StaysStopped means that the service is, or will be, down on purpose.
	StaysStopped bool
	// Rotated names the secrets that get a new value.
	Rotated []string
	// Overwritten are the hand edits among the plan's Copies. Of services that share a copy, the first has them.
	Overwritten []FileChange
	// Edited are the files that have changed since the daemon read them.
	Edited []execute.Input
}

// FileChange is one path that gets written or removed.
type FileChange struct {
	Path string
	// Old is what is there now, New what will be, and Applied what the manifest
	// records. Each is nil where there is no file.
	Old, New, Applied *backends.File
}

// NeedsBackup reports whether the change would destroy somebody's work.
func (f FileChange) NeedsBackup() bool {
	return f.Old != nil && !sameContent(f.Old, f.Applied) && !sameContent(f.Old, f.New)
}

// NoChange reports whether applying the plan would do nothing.
func (p *Plan) NoChange() bool { return len(p.Changes) == 0 && !p.Moves() }

// Shown lists the changes that are shown to the user. The queue unit comes and
// goes with the services, so it is left out unless it has drifted, is alone, or checks otherwise.
func (p *Plan) Shown() []Change {
	return slices.DeleteFunc(slices.Clone(p.Changes), func(c Change) bool {
		return c.Service == backends.QueueKeeper && len(c.Drift) == 0 && len(p.Changes) > 1 && !p.altersChecks(c)
	})
}

// altersChecks reports whether the queue unit is to check at other times, or no longer although somebody listens.
func (p *Plan) altersChecks(c Change) bool {
	if len(c.queueUnitFields()) == 0 || c.Before.CheckInterval == 0 {
		return false
	}
	notifies := func(s manifest.Service) bool { return !s.IsQueueUnit() && len(jobFileOf(&s).Service.Notify) > 0 }
	return c.After.CheckInterval > 0 || slices.ContainsFunc(p.Services, notifies)
}

// Count returns how many of the shown changes have the action.
func (p *Plan) Count(action Action) int {
	return len(slices.DeleteFunc(p.Shown(), func(c Change) bool { return c.Action != action }))
}

// Rotate adds new values for secrets of a service. Only an apply can know of
// them, so they are no part of the fingerprint.
func (p *Plan) Rotate(id string, names []string) {
	i, found := slices.BinarySearchFunc(p.Changes, id, byService)
	if !found {
		p.Changes = slices.Insert(p.Changes, i, p.actual.unchanged(p.Applied.Service(id)))
	}
	c := &p.Changes[i]
	c.Action, c.Rotated = Update, names
	if c.After.Unit.KeepAlive {
		c.Stop = true
		c.Start = c.After.Unit.Enabled && !c.StaysStopped
	}
}

// Matches checks that p is the plan that was reviewed under that fingerprint.
func (p *Plan) Matches(fingerprint string) error {
	if p.Fingerprint() != fingerprint {
		const stale = "the plan is stale: the manifest or the files of %s have changed since it was made"
		return problem.New(problem.Service, stale, p.Goal.Project).
			Remedy("Nothing was changed. Run `svcplan plan` again, and review that.", "svcplan plan")
	}
	return nil
}

// Fingerprint is a hash of all that was compared and all that will be done.
func (p *Plan) Fingerprint() string {
	sum := sha256.New()
	fmt.Fprintln(sum, p.Goal.Project, p.Goal.Source, p.Applied.Generation, p.Applied.AppliedAt.UnixNano())
	for _, services := range [][]manifest.Service{p.Applied.Services, p.Services} {
		for _, s := range services {
			fmt.Fprintln(sum, manifest.Hash(s.Files()...))
		}
	}
	for _, drift := range p.Drift {
		fmt.Fprintln(sum, drift.Service, drift.Kind, drift.Path)
	}
	for _, f := range p.Files() {
		if f.Old != nil {
			fmt.Fprintln(sum, manifest.Hash(*f.Old))
		}
		fmt.Fprintln(sum, f.Path)
	}
	for _, c := range p.Changes {
		for _, input := range c.Edited {
			fmt.Fprintln(sum, c.Service, input.Path)
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// Files lists every path that gets written or removed.
func (p *Plan) Files() []FileChange {
	files := slices.Clone(p.Copies)
	for _, c := range p.Changes {
		files = append(files, c.Files...)
	}
	return files
}

// Change returns what happens to the service, or nil if nothing does.
func (p *Plan) Change(id string) *Change {
	if i, found := slices.BinarySearchFunc(p.Changes, id, byService); found {
		return &p.Changes[i]
	}
	return nil
}
