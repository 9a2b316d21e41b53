package plan

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// copyState is how the copy of a bundle, and its stored original, depart from what they should be.
type copyState struct {
	// faults count for the services that were applied with the copy.
	faults []backends.Fault
	// changes put it right. Their Applied is what should be there, since that never changes.
	changes []FileChange
	// reopened are its folders that get their mode back.
	reopened []backends.File
	// altered means that a process may have read something else.
	altered bool
}

// observeCopies looks at each copy that the services use, and gives it its content where that is known.
func (a *Actual) observeCopies(m *machine.Machine, project string, services []manifest.Service) error {
	contents := bundle.Set{}
	for _, c := range manifest.Copies(services) {
		if contents[c.Hash] == nil {
			contents[c.Hash] = c.Content
		}
	}
	for _, c := range manifest.Copies(services) {
		if a.copies[c.Dir] == nil {
			path := m.State().Project(project).Bundle(c.Hash)
			if contents[c.Hash] == nil {
				contents[c.Hash] = findContent(m, *c, path)
			}
			c.Content, a.copies[c.Dir] = contents[c.Hash], &copyState{}
			if err := a.compareCopy(m, *c, path); err != nil {
				return err
			}
		}
		c.Content = contents[c.Hash]
	}
	return nil
}

// findContent takes a bundle from its original, or else from its copy. It returns nil if neither is whole.
func findContent(m *machine.Machine, c bundle.Copy, original string) *bundle.Bundle {
	stored, _ := os.ReadFile(m.OnDisk(original)) // the comparison says why not
	if b := bundle.Decode(stored, c.Hash); b != nil {
		return b
	}
	return c.Recover(m.OnDisk(c.Dir))
}

func (a *Actual) compareCopy(m *machine.Machine, c bundle.Copy, original string) error {
	state := a.copies[c.Dir]
	if c.Content == nil {
		state.add(c.Path(m.OS()), "this copy of "+c.Name+" and its stored original are both damaged; "+
			"only `svcplan apply` can restore them")
		return nil
	}
	paths, err := bundle.List(m.OnDisk(c.Dir))
	if err != nil {
		return cannotCompare(err)
	}
	a.compareFolders(m, c)
	wanted := []backends.File{{Path: original, Mode: 0o600, Content: c.Content.Encode()}}
	for _, f := range c.Content.Files {
		wanted = append(wanted, backends.File{Path: m.OS().Join(c.Dir, f.Path), Mode: f.Mode(), Content: f.Content})
	}
	for _, want := range wanted {
		if err := a.compareCopied(m, c, want.Path, &want); err != nil {
			return err
		}
	}
	for _, path := range paths {
		if c.Content.File(path) != nil {
			continue
		}
		isFolderOf := func(f bundle.File) bool { return strings.HasPrefix(f.Path, path+"/") }
		if slices.ContainsFunc(c.Content.Files, isFolderOf) {
			return inTheWay(m.OS().Join(c.Dir, path))
		}
		if err := a.compareCopied(m, c, m.OS().Join(c.Dir, path), nil); err != nil {
			return err
		}
	}
	return nil
}

// compareCopied compares one path with what it should be, which may be nothing.
func (a *Actual) compareCopied(m *machine.Machine, c bundle.Copy, path string, want *backends.File) error {
	const largest = 2 * bundle.MaxSize // more than any original, and all that is backed up
	if info, err := os.Lstat(m.OnDisk(path)); err == nil && (info.Size() > largest || !isFileOrLink(info)) {
		return inTheWay(path)
	}
	got, err := readFile(m.OnDisk(path))
	if err != nil {
		return cannotCompare(err)
	}
	_, isCopy := c.Inner(m.OS(), path)
	what := "this copy of " + c.Name
	if !isCopy {
		what = "the stored original of " + c.Name
	}
	state := a.copies[c.Dir]
	switch {
	case got == nil && want == nil: // it has gone since it was listed
		return nil
	case got == nil:
		state.add(path, "a file is missing from "+what)
	case want == nil:
		state.add(path, "the file was added to "+what+", which is no place for data")
	case !sameContent(got, want):
		state.add(path, what+" was edited")
	case a.wrongMode(got, want):
		state.add(path, fmt.Sprintf("in %s, its mode is %04o, not %04o", what, got.Mode.Perm(), want.Mode.Perm()))
	case isCopy && exposure(m, path) != "":
		state.add(path, what+" can be changed by others than root")
	default:
		return nil
	}
	if got != nil {
		got.Path = path
	}
	a.files[path], a.spares[path] = got, !isCopy
	state.altered = state.altered || isCopy
	state.changes = append(state.changes, FileChange{Path: path, Old: got, New: want, Applied: want})
	return nil
}

func isFileOrLink(info fs.FileInfo) bool { return info.Mode().Type()&^fs.ModeSymlink == 0 }

func inTheWay(path string) error {
	return problem.New(problem.Service, "%s is in the way, in the copy of a bundle", path).
		Remedy("Move it elsewhere. `svcplan apply` or `svcplan drift --fix` then restores the copy.")
}

// add keeps the faults to a few, since a folder that is gone has one for each file.
func (s *copyState) add(path, detail string) {
	const shown = 5
	if len(s.faults) == shown {
		s.faults[shown-1].Detail = "this file and others differ from what was bundled"
		return
	}
	s.faults = append(s.faults, backends.Fault{Kind: backends.FaultSpec, Path: path, Detail: detail})
}

// copiesOf returns the state of each copy that a service uses, as far as they were looked at.
func (a *Actual) copiesOf(s *manifest.Service) (states []*copyState) {
	for _, c := range s.Copies() {
		if state := a.copies[c.Dir]; state != nil {
			states = append(states, state)
		}
	}
	return states
}

// addCopies adds the files of the copies that a change needs. One that it leaves is put
// right too if it holds somebody's work, so that this is backed up before the copy is cleared away.
func (p *Plan) addCopies(c *Change, added map[*copyState]bool) error {
	for _, needed := range c.After.Copies() {
		isNew := !slices.ContainsFunc(c.Before.Copies(), func(old bundle.Copy) bool { return old.Dir == needed.Dir })
		if needed.Content == nil && isNew {
			const lost = "%s needs a version of %s that is no longer stored"
			return problem.New(problem.Service, lost, c.Service, needed.Name).
				Remedy("Nothing was changed. Apply a configuration that has that version.")
		}
	}
	left := slices.DeleteFunc(p.actual.copiesOf(c.Before), func(state *copyState) bool {
		return !slices.ContainsFunc(state.changes, FileChange.NeedsBackup)
	})
	for _, state := range append(p.actual.copiesOf(c.After), left...) {
		if added[state] {
			continue
		}
		added[state] = true
		p.Copies = append(p.Copies, state.changes...)
		p.Reopened = append(p.Reopened, state.reopened...)
		for _, f := range state.changes {
			if f.NeedsBackup() && !p.actual.spares[f.Path] {
				c.Overwritten = append(c.Overwritten, f)
			}
		}
	}
	return nil
}
