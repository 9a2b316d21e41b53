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

// Build works out how to get from applied, as reality shows it, to the goal.
func Build(goal *Goal, applied *manifest.Manifest, actual *Actual) (*Plan, error) {
	services, err := goal.outcome(applied, actual.expired)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		Goal: goal, Applied: applied, Services: services,
		Warnings: goal.WarningTexts(), Unreachable: actual.unreachable, actual: actual,
	}
	for _, id := range p.ids(actual) {
		if !goal.covers(id) && !actual.expired[id] {
			continue
		}
		c := actual.compare(goal.Project, id, applied.Service(id), manifest.Find(services, id))
		if c.Action == Create && goal.LeaveStopped && id != backends.QueueKeeper {
			c.StaysStopped, c.Start = true, false
		}
		if err := p.add(c); err != nil {
			return nil, err
		}
	}
	p.addProjectDrift(actual)
	return p, nil
}

// ids lists every service that is wanted, applied or lying about.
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
	if c.Action == "" {
		return nil
	}
	for _, f := range c.Files {
		if f.Old == nil {
			continue
		}
		if !f.Old.Mode.IsRegular() {
			return problem.New(problem.Service, "%s is in the way, and is not a regular file", f.Path).
				Remedy("Move it elsewhere; svcplan replaces only files and links.")
		}
		// With a manifest, whatever else bears the project's name is a leftover.
		claimed := f.New != nil || !p.Applied.Installed() && p.Goal.Others != PurgeOthers
		if f.Applied == nil && claimed && f.NeedsBackup() && (c.After == nil || f.Path != c.After.JobFile.Path) {
			p.Foreign = append(p.Foreign, f.Path)
		}
	}
	p.Changes = append(p.Changes, c)
	p.Drift = append(p.Drift, c.Drift...)
	return nil
}

// addProjectDrift adds the drift that belongs to no one service.
func (p *Plan) addProjectDrift(actual *Actual) {
	c := Change{Service: ProjectFiles, Action: Repair}
	for _, fault := range actual.projectFaults {
		drift := Drift{Project: p.Goal.Project, Fault: fault.Fault}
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

// compare returns what must happen to one service. Its Action is empty for nothing.
func (r *Actual) compare(project, id string, before, after *manifest.Service) Change {
	c := Change{Service: id, Before: before, After: after, Was: r.held[id], StaysStopped: r.stopped[id] && !r.expired[id]}
	c.Drift = r.drift(project, id, before)
	c.Files = r.fileChanges(id, before, after)
	switch {
	case after == nil:
		c.Action = Delete
	case before == nil || r.expired[id]:
		c.Action = Create
	case !before.Same(after):
		c.Action = Update
	case len(c.Drift) > 0:
		c.Action = Repair
	default:
		return Change{}
	}
	c.Reload = c.Action == Create || c.Action == Delete || len(c.Drift) > 0 ||
		manifest.Hash(before.Unit.Files...) != manifest.Hash(after.Unit.Files...)

	wantsDaemon := after != nil && after.Unit.KeepAlive && after.Unit.Enabled
	switch {
	case before == nil:
		c.Stop = c.Was.State.Running && (c.Was.Unit.KeepAlive || wantsDaemon) // somebody else's, now adopted
	case before.Unit.KeepAlive:
		tampered := slices.ContainsFunc(c.Files, FileChange.NeedsBackup) || c.Was.State.Edited != nil
		// A runner can outlive its deleted task, unknown to the scheduler.
		unseen := !c.Was.State.Loaded && !c.Was.State.Running
		c.Stop = !wantsDaemon || before.Behaviour != after.Behaviour || tampered || unseen
	default:
		// No scheduler can turn the runner of a job into that of a daemon.
		c.Stop = wantsDaemon
	}
	c.Start = wantsDaemon && !c.StaysStopped && (c.Stop || !c.Was.State.Running || !c.Was.Unit.KeepAlive)
	return c
}

// unchanged returns a change that so far does nothing to an applied service.
func (r *Actual) unchanged(s *manifest.Service) Change {
	return Change{Service: s.ID(), Before: s, After: s, Was: r.held[s.ID()], StaysStopped: r.stopped[s.ID()]}
}

// fileChanges lists the paths of a service whose content on disk is not what after wants.
func (r *Actual) fileChanges(id string, before, after *manifest.Service) []FileChange {
	wanted, applied := after.Files(), before.Files()
	paths := slices.Concat(pathsOf(wanted), pathsOf(applied), r.unlisted[id], r.strays(id))
	var changes []FileChange
	for i, path := range paths {
		f := FileChange{Path: path, Old: r.files[path], New: fileAt(wanted, path), Applied: fileAt(applied, path)}
		if slices.Index(paths, path) == i && (!sameContent(f.Old, f.New) || f.Old != nil && r.wrongMode(f.Old, f.New)) {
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
