package atomicfile

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Edit is the change to one path.
type Edit struct {
	Path string `json:"path"`
	// Remove deletes the path, and Tidy its folder too if that is then empty.
	Remove bool `json:"remove,omitempty"`
	Tidy   bool `json:"tidy,omitempty"`

	// The new file, or link, is not stored with the batch: undoing needs neither.
	Content []byte      `json:"-"`
	Mode    fs.FileMode `json:"-"`
	Link    string      `json:"-"`
	// FolderMode is for the folders that have to be made.
	FolderMode fs.FileMode `json:"-"`
}

// Batch changes several paths so that all can be put back. Store it durably, as
// JSON, and then call Stage and Swap; end with Revert or with Clean, which may
// be called from any state, any number of times, by another process.
//
// The old files stay beside the new ones as hard links. So Revert needs no free
// space, and restores owner and mode along with the content.
type Batch struct {
	ID      string   `json:"id"`
	Entries []entry  `json:"entries"`
	Folders []folder `json:"folders,omitempty"`

	fsys FS
	root string
}

type entry struct {
	Edit
	Existed bool `json:"existed,omitempty"`
}

// folder is a folder that the batch creates.
type folder struct {
	Path string `json:"path"`
	mode fs.FileMode
}

// NewBatch notes what is at the edits' paths now. If they lie under a root, they
// are stored without it, so that the tree may move.
func NewBatch(fsys FS, root string, edits []Edit) *Batch {
	b := &Batch{ID: NewID(), fsys: fsys, root: root}
	seen := map[string]bool{}
	for _, edit := range edits {
		existed := Exists(edit.Path)
		dir := filepath.Dir(edit.Path)
		if edit.Remove && !existed {
			continue
		}
		if !seen[dir] {
			for _, missing := range missingFolders(dir) {
				if !seen[missing] {
					b.Folders = append(b.Folders, folder{strings.TrimPrefix(missing, root), edit.FolderMode})
				}
				seen[missing] = true
			}
			seen[dir] = true
		}
		edit.Path = strings.TrimPrefix(edit.Path, root)
		b.Entries = append(b.Entries, entry{edit, existed})
	}
	return b
}

// Resume readies a batch that was read back from JSON.
func (b *Batch) Resume(fsys FS, root string) { b.fsys, b.root = fsys, root }

func (b *Batch) path(e entry) string { return filepath.Join(b.root, e.Path) }

func (b *Batch) beside(e entry, kind string) string { return sibling(b.path(e), b.ID, kind) }

// Stage does all the work that needs disk space, and changes none of the paths.
func (b *Batch) Stage() error {
	var written []string
	for _, f := range b.Folders {
		if err := b.fsys.Mkdir(filepath.Join(b.root, f.Path), f.mode); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	for _, e := range b.Entries {
		var err error
		switch staged := b.beside(e, "new"); {
		case e.Remove:
			continue
		case e.Link != "":
			err = b.fsys.Symlink(e.Link, staged)
		default:
			err = b.fsys.Create(staged, e.Content, e.Mode)
			written = append(written, staged)
		}
		if err == nil && e.Existed {
			err = b.keepOld(e)
		}
		if err != nil {
			return err
		}
	}
	return b.sync(written...)
}

func (b *Batch) keepOld(e entry) error {
	path, old := b.path(e), b.beside(e, "old")
	if target, err := os.Readlink(path); err == nil {
		return b.fsys.Symlink(target, old) // macOS would link to the target
	}
	if err := b.fsys.Link(path, old); err == nil {
		return nil
	}
	// Not every file system has hard links.
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return WriteVia(b.fsys, old, b.beside(e, "copy"), content, info.Mode().Perm())
}

// Swap puts the staged files in place.
func (b *Batch) Swap() error {
	for _, e := range b.Entries {
		from, to := b.beside(e, "new"), b.path(e)
		if e.Remove {
			from, to = b.path(e), b.beside(e, "old")
		}
		if err := b.fsys.Rename(from, to); err != nil {
			return err
		}
	}
	return b.sync()
}

// Revert puts every path back as it was, as far as it can. It returns the paths
// that it could not, with the reasons.
func (b *Batch) Revert() (stuck []string, err error) {
	for _, e := range slices.Backward(b.Entries) {
		var failed error
		if old := b.beside(e, "old"); !e.Existed {
			failed = Discard(b.fsys, b.path(e))
		} else if Exists(old) {
			failed = b.fsys.Rename(old, b.path(e))
		}
		if failed != nil {
			stuck = append(stuck, b.path(e))
			err = errors.Join(err, failed)
		}
	}
	if err != nil {
		return stuck, err
	}
	if err := b.discardSiblings(); err != nil {
		return nil, err
	}
	for _, f := range slices.Backward(b.Folders) {
		if err := b.removeIfEmpty(filepath.Join(b.root, f.Path)); err != nil {
			return nil, err
		}
	}
	return nil, b.sync()
}

// Clean deletes the old files, after which nothing can be reverted.
func (b *Batch) Clean() error {
	if err := b.discardSiblings(); err != nil {
		return err
	}
	for _, e := range b.Entries {
		if e.Tidy {
			if err := b.removeIfEmpty(filepath.Dir(b.path(e))); err != nil {
				return err
			}
		}
	}
	return b.sync()
}

func (b *Batch) discardSiblings() error {
	for _, e := range b.Entries {
		for _, kind := range []string{"new", "copy", "old"} {
			if err := Discard(b.fsys, b.beside(e, kind)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *Batch) removeIfEmpty(dir string) error {
	if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
		return nil // gone already, or somebody's link to a folder
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		return nil
	}
	return b.fsys.Remove(dir)
}

// sync makes files durable, and the entries of every folder that the batch touches.
func (b *Batch) sync(files ...string) error {
	dirs := map[string]bool{}
	for _, f := range b.Folders {
		dirs[filepath.Dir(filepath.Join(b.root, f.Path))] = true
	}
	for _, e := range b.Entries {
		dirs[filepath.Dir(b.path(e))] = true
		if e.Tidy {
			dirs[filepath.Dir(filepath.Dir(b.path(e)))] = true
		}
	}
	maps.DeleteFunc(dirs, func(dir string, _ bool) bool { return !Exists(dir) })
	return b.fsys.Sync(append(files, slices.Sorted(maps.Keys(dirs))...)...)
}
