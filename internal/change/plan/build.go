package plan

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/problem"
)

// Build works out how to reach the goal from what was applied and what is actually there.
func Build(goal *Goal, applied *manifest.Manifest, actual *Actual) (*Plan, error) {
	services, err := goal.outcome(applied, actual.expired)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		Goal: goal, Applied: applied, Services: services,
		Warnings: goal.WarningTexts(), Unreachable: actual.unreachable, actual: actual,
	}
	copied := map[*copyState]bool{}
	for _, id := range p.ids(actual) {
		if !goal.covers(id) && !actual.expired[id] {
			continue
		}
		c := actual.compare(goal.Project, id, applied.Service(id), manifest.Find(services, id))
		leaveStopped := goal.LeaveStopped && id != backends.QueueKeeper
		if c.Action == Create && leaveStopped {
			c.StaysStopped, c.Start = true, false
		}
		if c.Action == "" {
			continue
		}
		if err := p.addCopies(&c, copied); err != nil {
			return nil, err
		}
		if err := p.add(c); err != nil {
			return nil, err
		}
	}
	p.addProjectDrift(actual)
	return p, nil
}

// ids lists every service that is wanted, applied or orphaned.
func (p *Plan) ids(actual *Actual) []string {
	ids := slices.Collect(maps.Keys(actual.unlisted))
	for _, services := range [][]manifest.Service{p.Services, p.Applied.Services} {
		for i := range services {
			ids = append(ids, services[i].ID())
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (p *Plan) add(c Change) error {
	for _, f := range c.Files {
		if f.Old == nil {
			continue
		}
		if !f.Old.Mode.IsRegular() {
			return problem.New(problem.Service, "%s is in the way, and is not a regular file", f.Path).
				Remedy("Move it elsewhere; svcplan replaces only files and links.")
		}
		if p.isForeign(c, f) {
			p.Foreign = append(p.Foreign, f.Path)
		}
	}
	p.Changes = append(p.Changes, c)
	p.Drift = append(p.Drift, c.Drift...)
	return nil
}

// isForeign reports whether f destroys a file that svcplan has no record of writing.
func (p *Plan) isForeign(c Change, f FileChange) bool {
	if f.Applied != nil || !f.NeedsBackup() {
		return false
	}
	// With a manifest, or in a purge, an unwanted file that bears the project's name is a leftover.
	removesLeftovers := p.Applied.Installed() || p.Goal.Others == PurgeOthers
	isLeftover := f.New == nil && removesLeftovers
	isJobFile := c.After != nil && f.Path == c.After.JobFile.Path
	return !isLeftover && !isJobFile
}

// addProjectDrift adds the drift that belongs to no one service.
func (p *Plan) addProjectDrift(actual *Actual) {
	c := Change{Service: ProjectFiles, Action: Repair}
	for _, fault := range actual.projectFaults {
		drift := Drift{Project: p.Goal.Project, Fault: fault.Fault, Effect: fault.effect}
		p.Drift = append(p.Drift, drift)
		if fault.repairable {
			c.Drift = append(c.Drift, drift)
		}
	}
	if len(c.Drift) > 0 {
		i, _ := slices.BinarySearchFunc(p.Changes, ProjectFiles, byService)
		p.Changes = slices.Insert(p.Changes, i, c)
	}
}

func byService(c Change, id string) int { return cmp.Compare(c.Service, id) }

// compare returns what must happen to one service. The Action is empty if nothing must.
func (a *Actual) compare(project, id string, before, after *manifest.Service) Change {
	c := Change{Service: id, Before: before, After: after, Was: a.held[id], Edited: a.edited[id]}
	c.StaysStopped = a.stopped[id] && !a.expired[id]
	c.Drift = a.drift(project, id, before)
	c.Files = a.fileChanges(id, before, after)
	switch {
	case after == nil:
		c.Action = Delete
	case before == nil || a.expired[id]:
		c.Action = Create
	case !before.Same(after), len(c.Edited) > 0:
		c.Action = Update
	case len(c.Drift) > 0:
		c.Action = Repair
	default:
		return Change{}
	}
	c.Reload = c.needsReload()
	hasAlteredCopy := slices.ContainsFunc(a.copiesOf(before), func(s *copyState) bool { return s.altered })
	c.Stop = c.needsStop() || isEnabledDaemon(before) && (hasAlteredCopy || len(c.Edited) > 0)
	keepsRunning := c.Was.Unit.KeepAlive && c.Was.State.Running && !c.Stop
	shouldRun := isEnabledDaemon(after) && !c.StaysStopped
	c.Start = shouldRun && !keepsRunning
	return c
}

// needsReload reports whether the scheduler must read the service's unit again.
func (c *Change) needsReload() bool {
	if c.Action == Create || c.Action == Delete {
		return true
	}
	before, after := c.Before.Unit, c.After.Unit
	changed := before.Enabled != after.Enabled || manifest.Hash(before.Files...) != manifest.Hash(after.Files...)
	return changed || len(c.Drift) > 0
}

// needsStop reports whether the service must be stopped before its files change.
func (c *Change) needsStop() bool {
	wantsDaemon := isEnabledDaemon(c.After)
	switch {
	case c.Before == nil:
		// Whatever runs was started by somebody else, and is now adopted.
		involvesDaemon := c.Was.Unit.KeepAlive || wantsDaemon
		return c.Was.State.Running && involvesDaemon
	case c.Before.Unit.KeepAlive:
		sameDaemon := wantsDaemon && (c.Before.Behaviour == c.After.Behaviour || c.OnlyReleaseDiffers())
		tampered := slices.ContainsFunc(c.Files, FileChange.NeedsBackup) || c.Was.State.Edited != nil
		// A runner can outlive its deleted task, unknown to the scheduler.
		untracked := !c.Was.State.Loaded && !c.Was.State.Running
		return !sameDaemon || tampered || untracked
	default:
		// No scheduler can turn the runner of a job into that of a daemon.
		return wantsDaemon
	}
}

// OnlyReleaseDiffers reports whether two releases have made different files of the same
// service. A daemon is not restarted for that, and takes them up at its next start.
func (c *Change) OnlyReleaseDiffers() bool {
	samePlace := c.Before.Runner == c.After.Runner && c.Before.IsEphemeral() == c.After.IsEphemeral()
	return samePlace && len(c.Edited) == 0 && bytes.Equal(withoutDefaults(c.Before), withoutDefaults(c.After))
}

// withoutDefaults returns a job file without what a release adds to the configuration.
func withoutDefaults(s *manifest.Service) []byte {
	file := *jobFileOf(s)
	file.Path = nil
	content, _ := file.Encode() // it has been encoded before
	return content
}

func isEnabledDaemon(s *manifest.Service) bool { return s != nil && s.Unit.KeepAlive && s.Unit.Enabled }

// unchanged returns a change that so far does nothing to an applied service.
func (a *Actual) unchanged(s *manifest.Service) Change {
	return Change{Service: s.ID(), Before: s, After: s, Was: a.held[s.ID()], StaysStopped: a.stopped[s.ID()]}
}

// fileChanges lists the paths of a service whose content on disk is not what after wants.
func (a *Actual) fileChanges(id string, before, after *manifest.Service) []FileChange {
	wanted, applied := after.Files(), before.Files()
	paths := slices.Concat(pathsOf(wanted), pathsOf(applied), a.unlisted[id], a.strays(id))
	var changes []FileChange
	for i, path := range paths {
		if slices.Index(paths, path) != i {
			continue // listed twice
		}
		f := FileChange{Path: path, Old: a.files[path], New: fileAt(wanted, path), Applied: fileAt(applied, path)}
		differs := !sameContent(f.Old, f.New) || f.Old != nil && a.wrongMode(f.Old, f.New)
		if differs {
			changes = append(changes, f)
		}
	}
	return changes
}

func pathsOf(files []backends.File) []string {
	paths := make([]string, len(files))
	for i, f := range files {
		paths[i] = f.Path
	}
	return paths
}

func fileAt(files []backends.File, path string) *backends.File {
	if i := slices.IndexFunc(files, func(f backends.File) bool { return f.Path == path }); i >= 0 {
		return &files[i]
	}
	return nil
}

func sameContent(a, b *backends.File) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.Link == b.Link && a.Mode.Type() == b.Mode.Type() && bytes.Equal(a.Content, b.Content)
}
