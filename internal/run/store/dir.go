package store

import (
	"cmp"
	"errors"
	"maps"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// Dir is a service's run folder, and its file in the project's wake folder.
type Dir struct {
	disk    Disk
	project statedir.Project
	id, run string
}

// DirOf returns the run folder of a service. It need not exist.
func DirOf(state statedir.State, ref backends.Ref) Dir { return DirOn(OSDisk{}, state, ref) }

// DirOn is [DirOf] on any disk.
func DirOn(disk Disk, state statedir.State, ref backends.Ref) Dir {
	project := state.Project(ref.Project)
	return Dir{disk: disk, project: project, id: ref.Service, run: project.Run(ref.Service)}
}

const (
	lockFile = "lock"
	kickFile = "kicked"
)

func (d Dir) path(name string) string { return d.run + string(filepath.Separator) + name }

func (d Dir) exists(path string) bool { return d.disk.Version(path).Exists }

// Lock makes the caller the service's one runner, until it unlocks or exits.
func (d Dir) Lock() (unlock func(), err error) { return d.disk.Lock(d.path(lockFile)) }

// Alive reports whether the service has a runner.
func (d Dir) Alive() bool { return !d.UnlessAlive(func() {}) }

// UnlessAlive calls f and returns true, unless the service has a runner. None can start during f.
func (d Dir) UnlessAlive(f func()) bool { return d.disk.UnlessLocked(d.path(lockFile), f) }

// UnlessApplying calls f and returns true, unless an apply is under way. None can start during f.
func (d Dir) UnlessApplying(f func()) bool { return d.disk.UnlessLocked(d.project.ApplyLock(), f) }

// Applying reports whether an apply is under way.
func (d Dir) Applying() bool { return !d.UnlessApplying(func() {}) }

// IfCommitted is [Dir.UnlessApplying], but also stays clear of an apply that was
// interrupted. What f reads of the job files will not be rolled back.
func (d Dir) IfCommitted(f func()) (committed bool) {
	d.UnlessApplying(func() {
		if committed = !d.exists(d.project.Journal()); committed {
			f()
		}
	})
	return committed
}

// BeginKick records that svcplan itself is about to start the runner, since to the
// scheduler that looks like a start by hand, which must run the job. Call done once
// the scheduler has taken the request.
func (d Dir) BeginKick() (done func()) { return d.disk.Signal(d.path(kickFile)) }

// TakeKick reports whether svcplan has recently kicked the runner. It forgets that,
// unless a kick that may yet start another runner is on its way.
func (d Dir) TakeKick() bool { return d.disk.TakeSignal(d.path(kickFile)) }

// Stopped reports whether the service is down on purpose.
func (d Dir) Stopped() bool { return d.exists(d.project.Stopped(d.id)) }

// SetStopped marks the service as down on purpose, or removes the mark.
func (d Dir) SetStopped(stopped bool) (err error) {
	switch path := d.project.Stopped(d.id); {
	case stopped:
		err = d.disk.Overwrite(path, nil, true)
	case d.exists(path):
		err = d.disk.Remove(path)
	default:
		return nil
	}
	return cmp.Or(err, d.sync())
}

// sync makes it durable that the run folder exists, and which files it has.
func (d Dir) sync() error {
	return d.disk.SyncFolders(d.run, filepath.Dir(d.run), d.project.Dir)
}

func (d Dir) wakeFile() string { return filepath.Join(d.project.Wake(), d.id) }

// WakeRequested reports whether the queue unit has been asked to keep a runner alive.
func (d Dir) WakeRequested() bool { return d.exists(d.wakeFile()) }

// SetWakeRequested creates or removes the service's wake file. That is not synced:
// after a boot, the queue unit looks at every service.
func (d Dir) SetWakeRequested(wanted bool) error {
	if !wanted {
		return d.disk.Remove(d.wakeFile())
	}
	return d.disk.Overwrite(d.wakeFile(), nil, false)
}

// Reserve creates the files that must be writable when the disk is full, unless they are there.
func (d Dir) Reserve() (err error) {
	sizes := map[string]int{
		lockFile: 0, kickFile: 0, pauseFile: sectorSize,
		accountFiles[0]: accountSize, accountFiles[1]: accountSize,
	}
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		if path := d.path(name); !d.exists(path) {
			err = cmp.Or(err, d.disk.Reserve(path, sizes[name]))
		}
	}
	return err
}

// Remove deletes all but what a live runner still needs.
func (d Dir) Remove() error {
	if d.Alive() {
		return d.RemoveMarks()
	}
	return errors.Join(d.disk.Remove(d.run), d.SetWakeRequested(false), d.SetSecondLook(false))
}

// RemoveMarks deletes the pause and the stop, which must not hold a later service with the same id.
func (d Dir) RemoveMarks() error {
	return errors.Join(d.disk.Remove(d.path(pauseFile)), d.disk.Remove(d.project.Stopped(d.id)))
}
