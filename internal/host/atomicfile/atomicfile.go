// Package atomicfile changes files so that a crash or a power cut leaves them
// old or new, never in between.
//
// Start with [Write] for one file, and with [Batch] for several that must
// change together. Neither writes through a symbolic link at the path itself.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path, durably.
func Write(path string, content []byte, mode fs.FileMode) error {
	return WriteVia(OS{}, path, sibling(path, NewID(), "new"), content, mode)
}

// WriteVia is [Write] on any file system, by way of a temporary file of the
// caller's naming, so that a later call clears up after a crash.
func WriteVia(fsys FS, path, temporary string, content []byte, mode fs.FileMode) (err error) {
	if err := Discard(fsys, temporary); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = Discard(fsys, temporary) // the first error says more
		}
	}()
	if err := fsys.Create(temporary, content, mode); err != nil {
		return err
	}
	if err := fsys.Sync(temporary); err != nil {
		return err
	}
	if err := fsys.Rename(temporary, path); err != nil {
		return err
	}
	return fsys.Sync(filepath.Dir(path))
}

// MkdirAll makes dir with mode, and any missing parents open to all, durably.
func MkdirAll(fsys FS, dir string, mode fs.FileMode) error {
	for _, missing := range missingFolders(dir) {
		perm := fs.FileMode(0o755)
		if missing == dir {
			perm = mode
		}
		if err := fsys.Mkdir(missing, perm); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		if err := fsys.Sync(filepath.Dir(missing)); err != nil {
			return err
		}
	}
	return nil
}

// Discard removes path if it is there.
func Discard(fsys FS, path string) error {
	if !Exists(path) {
		return nil
	}
	return fsys.Remove(path)
}

// Exists reports whether anything is at path, a dangling link included. If that
// cannot be told it returns true, so that the next operation reports why.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return !IsMissing(err)
}

// NewID returns a short random name.
func NewID() string { return rand.Text()[:8] }

// missingFolders lists the folders down to dir that do not exist, outermost first.
func missingFolders(dir string) []string {
	if Exists(dir) || filepath.Dir(dir) == dir {
		return nil
	}
	return append(missingFolders(filepath.Dir(dir)), dir)
}

// sibling names a hidden file beside path, which no scheduler will read. Being
// on the same file system, it can be renamed onto path.
func sibling(path, id, kind string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+id+"."+kind)
}
