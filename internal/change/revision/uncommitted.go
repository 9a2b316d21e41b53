package revision

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
)

// withUncommitted is the folder of the base, with today's version of the files that no commit
// can have, such as ignored ones. Without them the base could not be evaluated.
type withUncommitted struct {
	fs.FS
	versions *Versions
	was      earlier

	mutex sync.Mutex
	taken []string
}

func (w *withUncommitted) Open(name string) (fs.File, error) {
	file, err := w.FS.Open(name)
	if !errors.Is(err, fs.ErrNotExist) || !w.takes(name) {
		return file, err
	}
	return w.versions.after.Open(name)
}

// Stat opens nothing, since a pipe would hold that up.
func (w *withUncommitted) Stat(name string) (fs.FileInfo, error) {
	info, err := fs.Stat(w.FS, name)
	if !errors.Is(err, fs.ErrNotExist) || !w.takes(name) {
		return info, err
	}
	return fs.Stat(w.versions.after, name)
}

func (w *withUncommitted) takes(name string) bool {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if slices.Contains(w.taken, name) {
		return true
	}
	if info, err := fs.Stat(w.versions.after, name); err != nil || !info.Mode().IsRegular() {
		return false
	}
	if _, err := w.was.varFile(filepath.Join(w.versions.dir, name)); !errors.Is(err, errNoVersions) {
		return false
	}
	w.taken = append(w.taken, name)
	w.versions.warn("%s has no version of %s, so both sides use today's, and a change to it does not show.",
		w.versions.Base, name)
	return true
}
