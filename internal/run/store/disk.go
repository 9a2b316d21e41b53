package store

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// Disk is what run folders are kept on: the file system, or a simulation of it.
type Disk interface {
	Read(path string) ([]byte, error)
	// Overwrite writes over the start of a file, in place, which takes no room if the file
	// is that long already. It creates the file and its folder if need be.
	Overwrite(path string, data []byte, sync bool) error
	// Reserve creates a file of blanks, unless it exists.
	Reserve(path string, size int) error
	// Remove deletes a file, or a folder and all in it. One that is missing is no error.
	Remove(path string) error
	// SyncFolders makes it durable which files the folders have.
	SyncFolders(dirs ...string) error
	Version(path string) Version
	// List returns the names in a folder, in order, and none if it cannot be read.
	List(dir string) []string

	// Lock takes a file's lock until unlock or the caller's exit, or gives [ErrLocked].
	Lock(path string) (unlock func(), err error)
	// UnlessLocked calls f and returns true, unless the file is locked. It cannot be locked during f.
	UnlessLocked(path string, f func()) bool

	// Signal raises a flag that is up until done is called, and for [signalExpiry] after that.
	Signal(path string) (done func())
	// TakeSignal reports whether the flag is up, and lowers it if done was called.
	TakeSignal(path string) bool
}

// Version tells one content of a path from another. It is zero if nothing is there.
type Version struct {
	Exists  bool
	ModTime time.Time
	Size    int64
	// file is the file's identity, since an apply can replace it within one tick of its clock.
	file fs.FileInfo
}

// Same reports whether the content is unchanged.
func (v Version) Same(other Version) bool {
	replaced := v.file != nil && other.file != nil && !os.SameFile(v.file, other.file)
	unwritten := v.ModTime.Equal(other.ModTime) && v.Size == other.Size
	return v.Exists == other.Exists && unwritten && !replaced
}

// ErrLocked means that the service has a runner already.
var ErrLocked = errors.New("the service has a runner already")

const signalExpiry = 30 * time.Second

// lowered is the modification time of a signal that is down.
var lowered = time.Unix(1, 0)

// OSDisk is the real file system.
type OSDisk struct{}

// Read implements [Disk].
func (OSDisk) Read(path string) ([]byte, error) { return os.ReadFile(path) }

// Overwrite implements [Disk].
func (OSDisk) Overwrite(path string, data []byte, sync bool) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		file, err = create(path, 0)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Write(data); err != nil || !sync {
		return err
	}
	return file.Sync()
}

// SyncFolders implements [Disk].
func (OSDisk) SyncFolders(dirs ...string) error { return atomicfile.OS{}.Sync(dirs...) }

// Reserve implements [Disk]. It appends, so that it cannot undo the write of a runner that has just found the file.
func (OSDisk) Reserve(path string, size int) error {
	file, err := create(path, os.O_EXCL|os.O_APPEND)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	_, err = file.Write(bytes.Repeat([]byte{' '}, size))
	err = errors.Join(err, file.Close())
	if size == 0 { // it may be a signal, which is not to be up
		err = cmp.Or(err, os.Chtimes(path, time.Time{}, lowered))
	}
	return err
}

func create(path string, flags int) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	return os.OpenFile(path, flags|os.O_WRONLY|os.O_CREATE, 0o600)
}

// Remove implements [Disk].
func (OSDisk) Remove(path string) error { return os.RemoveAll(path) }

// Version implements [Disk].
func (OSDisk) Version(path string) Version {
	info, err := os.Stat(path)
	if err != nil {
		return Version{}
	}
	return Version{Exists: true, ModTime: info.ModTime(), Size: info.Size(), file: info}
}

// List implements [Disk].
func (OSDisk) List(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// Lock implements [Disk].
func (d OSDisk) Lock(path string) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(path)
	for {
		locked, err := lock.TryLock()
		if locked || err != nil {
			return func() { lock.Close() }, err
		}
		// A shared lock is somebody checking for a runner, and is soon released.
		if !d.UnlessLocked(path, func() {}) {
			return nil, ErrLocked
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// UnlessLocked implements [Disk].
func (OSDisk) UnlessLocked(path string, f func()) bool {
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	if shared, err := lock.TryRLock(); !shared && err == nil {
		return false
	}
	f()
	return true
}

// Signal implements [Disk]. The flag is a recent modification time, and a shared lock until done.
func (OSDisk) Signal(path string) (done func()) {
	file, err := create(path, 0)
	if err != nil {
		return func() {}
	}
	defer file.Close()
	lock := flock.New(path)
	_ = lock.RLock()
	stamp := func() { _ = os.Chtimes(path, time.Time{}, time.Now()) }
	stamp()
	return func() {
		stamp()
		lock.Close()
	}
}

// TakeSignal implements [Disk].
func (OSDisk) TakeSignal(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	lock := flock.New(path)
	defer lock.Close()
	if locked, _ := lock.TryLock(); !locked {
		return true
	}
	if !info.ModTime().Equal(lowered) {
		_ = os.Chtimes(path, time.Time{}, lowered)
	}
	return time.Since(info.ModTime()).Abs() < signalExpiry
}
