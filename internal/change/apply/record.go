package apply

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/schema"
)

// nextManifest returns what the project will have, which after a mere repair is
// the manifest that it has now.
func (a *Applier) nextManifest(p *plan.Plan) (*manifest.Manifest, error) {
	same := func(x, y manifest.Service) bool { return x.Same(&y) }
	unchanged := !p.Moves() && p.Count(plan.Create) == 0 && slices.EqualFunc(p.Applied.Services, p.Services, same)
	if unchanged {
		return p.Applied, nil
	}
	numbers, err := manifest.Generations(a.folder(p.Goal.Project))
	if err != nil {
		return nil, err
	}
	next := &manifest.Manifest{
		Format:     manifest.Format,
		Project:    p.Goal.Project,
		Source:     p.Home().Path,
		Origin:     p.Home().Origin,
		Backend:    a.machine.Name,
		Scope:      a.machine.Config.Scope,
		Generation: slices.Max(append(numbers, p.Applied.Generation)) + 1,
		AppliedAt:  a.now().UTC(),
		Note:       generationNote(p),
		Services:   slices.Clone(p.Services),
	}
	installed := manifest.InstallDates(a.folder(p.Goal.Project))
	for i := range next.Services {
		s := &next.Services[i]
		s.InstalledAt = cmp.Or(installed[s.ID()], next.AppliedAt)
		if c := p.Change(s.ID()); c != nil && c.Action == plan.Create { // also one that a reboot had taken away
			s.InstalledAt = next.AppliedAt
		}
		s.Index.Since = next.AppliedAt
		if before := p.Applied.Service(s.ID()); before != nil && sameDueTimes(before, s) {
			s.Index.Since = before.Index.Since
		}
	}
	return next, nil
}

// recordHome notes the folder that an apply came from, if that has made no generation. One for each
// checkout would soon push out all that a rollback could go back to. It is bookkeeping, and never fails an apply.
func (a *Applier) recordHome(p *plan.Plan) {
	home, m := p.Home(), *p.Applied
	if known := m.Source == home.Path && m.Origin == home.Origin; known || !m.Installed() {
		return
	}
	m.Source, m.Origin = home.Path, home.Origin
	folder := a.folder(m.Project)
	content, err := m.Encode()
	for _, path := range []string{manifest.GenerationPath(folder, m.Generation), folder.Manifest()} {
		if err == nil {
			err = atomicfile.Write(path, content, privateMode)
		}
	}
	if err != nil {
		a.Warn(fmt.Sprintf("The project is still on record as that of %s: %v", p.Applied.Source, err))
	}
}

// sameDueTimes reports whether both versions of a service are due at the same
// times, so that a run which the old one missed is still caught up.
func sameDueTimes(before, after *manifest.Service) bool {
	if bytes.Equal(before.JobFile.Content, after.JobFile.Content) {
		return true
	}
	was, wasErr := before.Job()
	is, isErr := after.Job()
	if wasErr != nil || isErr != nil {
		return false
	}
	sameSwitches := was.TimersOff == is.TimersOff && was.Service.Enabled == is.Service.Enabled
	sameTrigger := func(a, b schema.Schedule) bool { return reflect.DeepEqual(a, b) }
	return sameSwitches && slices.EqualFunc(was.Service.Schedule, is.Service.Schedule, sameTrigger)
}

func generationNote(p *plan.Plan) string {
	var parts []string
	for _, action := range []plan.Action{plan.Create, plan.Update, plan.Delete} {
		if n := p.Count(action); n > 0 {
			parts = append(parts, fmt.Sprintf("%d %sd", n, action))
		}
	}
	if p.Moves() {
		parts = append(parts, "adopted")
	}
	return p.Goal.Reason + ": " + strings.Join(parts, ", ")
}

// indexEdits keeps the index in step with m. Runners read it as soon as they
// are started, so it is written with the job files, not with the manifest.
func indexEdits(folder statedir.Project, m *manifest.Manifest) ([]atomicfile.Edit, error) {
	if !m.Installed() {
		return []atomicfile.Edit{{Path: folder.Index(), Remove: true}}, nil
	}
	index, err := m.EncodeIndex()
	if err != nil {
		return nil, err
	}
	if present, _ := os.ReadFile(folder.Index()); bytes.Equal(present, index) {
		return nil, nil
	}
	return []atomicfile.Edit{privateFile(folder.Index(), index)}, nil
}

// recordEdits makes m the manifest and the latest generation. A project with
// no services keeps only its generations, so that a destroy can be rolled back.
func recordEdits(folder statedir.Project, m *manifest.Manifest) ([]atomicfile.Edit, error) {
	content, err := m.Encode()
	if err != nil {
		return nil, err
	}
	evicted, err := manifest.Evicted(folder, m)
	if err != nil {
		return nil, err
	}
	edits := []atomicfile.Edit{privateFile(manifest.GenerationPath(folder, m.Generation), content)}
	for _, n := range evicted {
		edits = append(edits, atomicfile.Edit{Path: manifest.GenerationPath(folder, n), Remove: true})
	}
	present := privateFile(folder.Manifest(), content)
	present.Remove = !m.Installed()
	return append(edits, present), nil
}
