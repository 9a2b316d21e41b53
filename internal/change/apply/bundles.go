package apply

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// copyEdits lists what a plan writes and removes in the copies of bundles, and their originals.
func (a *Applier) copyEdits(p *plan.Plan) (edits []atomicfile.Edit) {
	originals := a.folder(p.Goal.Project).Bundles()
	for _, f := range p.Copies {
		switch path := a.machine.OnDisk(f.Path); {
		case f.New == nil:
			edits = append(edits, atomicfile.Edit{Path: path, Remove: true, Tidy: true})
		case filepath.Dir(path) == originals:
			edits = append(edits, privateFile(path, f.New.Content))
		default:
			edit := atomicfile.Edit{Path: path, Content: f.New.Content, Mode: f.New.Mode, FolderMode: 0o755}
			edits = append(edits, edit)
		}
	}
	return edits
}

func (a *Applier) copiesFolder(project string) string {
	return a.machine.OnDisk(a.machine.Copies(project))
}

// prepareCopyFolders lets the users of system jobs reach a copy whose path they are given, and list none.
func (a *Applier) prepareCopyFolders(p *plan.Plan) error {
	for _, dir := range p.Reopened {
		if err := os.Chmod(a.machine.OnDisk(dir.Path), dir.Mode); err != nil {
			return a.cannotWrite(err)
		}
	}
	if len(p.Copies) == 0 {
		return nil
	}
	mode := fs.FileMode(privateFolder)
	if a.machine.Config.Scope == backends.System {
		mode = 0o711
	}
	if err := atomicfile.MkdirAll(a.fsys, a.copiesFolder(p.Goal.Project), mode); err != nil {
		return a.cannotWrite(err)
	}
	return nil
}

// pruneBundles removes the bundles that no generation has, and no run uses. A project without
// services keeps only the originals. It needs no journal: what it leaves undone, the next apply does.
func (a *Applier) pruneBundles(project string, present []manifest.Service) {
	folder, copies := a.folder(project), a.copiesFolder(project)
	hashes := storedHashes(folder.Bundles(), copies)
	for _, c := range manifest.Copies(present) {
		hashes = slices.DeleteFunc(hashes, func(hash string) bool { return hash == c.Hash })
	}
	unneeded := notInGenerations(folder, hashes)
	for _, hash := range hashes {
		paths := []string{filepath.Join(copies, hash)}
		if slices.Contains(unneeded, hash) {
			paths = append(paths, folder.Bundle(hash))
		} else if len(present) > 0 {
			continue
		}
		if isInUse(folder.Bundle(hash)) {
			continue
		}
		if added := addedFile(folder, hash, paths[0]); added != "" {
			const kept = "The old copy %s is kept, since %s was added to it. Move that elsewhere."
			a.Warn(fmt.Sprintf(kept, paths[0], added))
			continue
		}
		for _, path := range paths {
			if err := os.RemoveAll(path); err != nil {
				a.Warn(fmt.Sprintf("An old bundle could not be deleted: %v. Delete %s by hand.", err, path))
			}
		}
	}
	a.tidyCopiesFolder(project)
}

// tidyCopiesFolder removes that folder if it is empty, and then the one beside the state folder that held it.
func (a *Applier) tidyCopiesFolder(project string) {
	copies := a.copiesFolder(project)
	if os.Remove(copies) == nil && copies != a.folder(project).Bundles() {
		_ = os.Remove(filepath.Dir(copies))
	}
}

func storedHashes(dirs ...string) (hashes []string) {
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir) // what cannot be listed is kept
		for _, entry := range entries {
			if hash := strings.TrimSuffix(entry.Name(), ".json"); bundle.IsHash(hash) {
				hashes = append(hashes, hash)
			}
		}
	}
	slices.Sort(hashes)
	return slices.Compact(hashes)
}

// notInGenerations only searches their text, which is quick, and works on one that is corrupt.
func notInGenerations(folder statedir.Project, hashes []string) []string {
	numbers, err := manifest.Generations(folder)
	if err != nil {
		return nil
	}
	hashes = slices.Clone(hashes)
	for _, n := range numbers {
		if len(hashes) == 0 {
			break
		}
		text, err := os.ReadFile(manifest.GenerationPath(folder, n))
		if err != nil {
			return nil
		}
		hashes = slices.DeleteFunc(hashes, func(hash string) bool { return bytes.Contains(text, []byte(hash)) })
	}
	return hashes
}

// addedFile returns a file that a job has left in a copy, or "".
func addedFile(folder statedir.Project, hash, dir string) string {
	stored, _ := os.ReadFile(folder.Bundle(hash)) // without it, nothing tells what was added
	original := bundle.Decode(stored, hash)
	paths, _ := bundle.List(dir) // what cannot be listed cannot be deleted either
	for _, path := range paths {
		if original != nil && original.File(path) == nil {
			return path
		}
	}
	return ""
}

// isInUse reports whether a run holds its lock on a bundle's original, or that cannot be told.
func isInUse(original string) bool {
	lock := flock.New(original, flock.SetFlag(os.O_RDWR))
	defer lock.Close()
	free, err := lock.TryLock()
	return !free && !errors.Is(err, fs.ErrNotExist)
}
