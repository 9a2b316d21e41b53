package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// Dir is a service's run folder, and its file in the project's wake folder.
type Dir struct {
	project statedir.Project
	id      string
}

// DirOf returns the run folder of a service. It need not exist.
func DirOf(state statedir.State, ref backends.Ref) Dir {
	return Dir{project: state.Project(ref.Project), id: ref.Service}
}

const lockFile = "lock"

func (d Dir) path(name string) string { return filepath.Join(d.project.Run(d.id), name) }

// openOrCreate opens a file, and makes its folder if need be.
func openOrCreate(path string, flag int) (*os.File, error) {
	file, err := os.OpenFile(path, flag|os.O_CREATE, 0o600)
	if errors.Is(err, fs.ErrNotExist) && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		return os.OpenFile(path, flag|os.O_CREATE, 0o600)
	}
	return file, err
}

// ErrLocked means that the service has a runner already.
var ErrLocked = errors.New("the service has a runner already")

// Lock makes the caller the service's one runner, until it unlocks or exits.
func (d Dir) Lock() (unlock func(), err error) {
	if err := os.MkdirAll(d.project.Run(d.id), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(d.path(lockFile))
	for {
		locked, err := lock.TryLock()
		if locked || err != nil {
			return func() { lock.Close() }, err
		}
		// A shared lock is somebody checking for a runner, and is soon released.
		if d.Alive() {
			return nil, ErrLocked
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// Alive reports whether the service has a runner.
func (d Dir) Alive() bool { return !d.UnlessAlive(func() {}) }

// UnlessAlive calls f and returns true, unless the service has a runner. None can start during f.
func (d Dir) UnlessAlive(f func()) bool { return unlessLocked(d.path(lockFile), f) }

// UnlessApplying calls f and returns true, unless an apply is under way. None can start during f.
func (d Dir) UnlessApplying(f func()) bool { return unlessLocked(d.project.ApplyLock(), f) }

func unlessLocked(path string, f func()) bool {
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	if shared, err := lock.TryRLock(); !shared && err == nil {
		return false
	}
	f()
	return true
}

// Stopped reports whether the service is down on purpose.
func (d Dir) Stopped() bool { return atomicfile.Exists(d.project.Stopped(d.id)) }

// SetStopped marks the service as down on purpose, or removes the mark.
func (d Dir) SetStopped(stopped bool) error { return setMarker(d.project.Stopped(d.id), stopped) }

func (d Dir) wakeFile() string { return filepath.Join(d.project.Wake(), d.id) }

// WakeRequested reports whether the queue unit has been asked to keep a runner alive.
func (d Dir) WakeRequested() bool { return atomicfile.Exists(d.wakeFile()) }

// SetWakeRequested creates or removes the service's wake file.
func (d Dir) SetWakeRequested(wanted bool) error { return setMarker(d.wakeFile(), wanted) }

// setMarker creates an empty file that outlasts a power cut, or removes it.
func setMarker(path string, present bool) error {
	if !present {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	file, err := openOrCreate(path, os.O_WRONLY|os.O_EXCL)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}

// Remove deletes all but what a live runner still needs.
func (d Dir) Remove() error {
	err := d.SetWakeRequested(false)
	if !d.Alive() {
		return errors.Join(err, os.RemoveAll(d.project.Run(d.id)))
	}
	for _, path := range []string{d.path(ledgerFile), d.project.Stopped(d.id)} {
		err = errors.Join(err, setMarker(path, false))
	}
	return err
}

// RemoveIfEmpty removes the folder of a service that is gone, if it has no ledger, trace or stop mark.
func (d Dir) RemoveIfEmpty() {
	for _, name := range []string{lockFile, kickFile, daemonFile, ""} {
		_ = os.Remove(d.path(name))
	}
}
