package simulation

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/run/store"
)

// room is what a disk has left.
type room int

const (
	plenty   room = iota
	noBlocks      // empty files can be made, but none can grow
	noInodes      // nor can files be made
)

const blockSize, sectorSize = 4096, 512

// disk keeps of each file what it holds, and what a power cut is sure to leave.
type disk struct {
	room     room
	files    map[string]*file
	durable  map[string]*file
	dirty    map[string]bool
	locks    map[string]*lock
	signals  map[string]*signal
	versions int64
}

// file is never changed, but replaced.
type file struct {
	data    []byte
	version store.Version
}

type lock struct {
	holder  *process
	sharers []*process
}

type signal struct {
	raisers []*process
	at      time.Time
}

func newDisk() *disk {
	return &disk{
		files: map[string]*file{}, durable: map[string]*file{}, dirty: map[string]bool{},
		locks: map[string]*lock{}, signals: map[string]*signal{},
	}
}

// put replaces a file, or with nil data removes it.
func (d *disk) put(path string, data []byte, now time.Time) {
	d.dirty[path] = true
	if data == nil {
		delete(d.files, path)
		return
	}
	d.versions++
	d.files[path] = &file{data, store.Version{Exists: true, ModTime: now, Size: d.versions}}
}

func (d *disk) flush() {
	for path := range d.dirty {
		d.durable[path] = d.files[path]
	}
	clear(d.dirty)
}

// cutPower leaves each file that was not synced as it was, as it is, or with its first sector alone written.
func (d *disk) cutPower(random *rand.Rand) {
	for _, path := range slices.Sorted(maps.Keys(d.dirty)) {
		was, is := d.durable[path], d.files[path]
		switch fate := random.IntN(3); {
		case fate == 0 && was == nil:
			delete(d.files, path)
		case fate == 0:
			d.files[path] = was
		case fate == 1 && was != nil && is != nil && min(len(was.data), len(is.data)) > sectorSize:
			d.put(path, slices.Concat(is.data[:sectorSize], was.data[sectorSize:]), is.version.ModTime)
		}
	}
	d.flush()
}

func (d *disk) release(p *process) {
	isP := func(other *process) bool { return other == p }
	for _, l := range d.locks {
		if l.sharers = slices.DeleteFunc(l.sharers, isP); l.holder == p {
			l.holder = nil
		}
	}
	for _, s := range d.signals {
		s.raisers = slices.DeleteFunc(s.raisers, isP)
	}
}

func (d *disk) list(dir string) (names []string) {
	for path := range d.files {
		if len(path) > len(dir) && path[len(dir)] == filepath.Separator && path[:len(dir)] == dir {
			name, _, _ := strings.Cut(path[len(dir)+1:], string(filepath.Separator))
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// diskOf is the [store.Disk] of one process.
type diskOf struct {
	*disk
	p *process
}

var errFull = errors.New("no space left on device")

func (d diskOf) Read(path string) ([]byte, error) {
	d.p.step()
	if f := d.files[path]; f != nil {
		return f.data, nil
	}
	return nil, fs.ErrNotExist
}

func (d diskOf) Overwrite(path string, data []byte, sync bool) error {
	d.p.step()
	return d.write(path, data, sync)
}

func (d diskOf) write(path string, data []byte, sync bool) error {
	old := d.files[path]
	if old == nil && d.room == noInodes {
		d.p.judge.refused(path)
		return errFull
	}
	var err error
	content := []byte{}
	if old != nil {
		content = old.data
	}
	if held := (len(content) + blockSize - 1) / blockSize * blockSize; d.room != plenty && len(data) > held {
		d.p.judge.refused(path)
		data, err = data[:held], errFull
	}
	if old == nil || len(data) > 0 {
		d.put(path, append(append([]byte{}, data...), content[min(len(data), len(content)):]...), d.p.wall())
		d.p.changed(d.p)
	}
	if err == nil && sync {
		d.p.step()
		// A file that its folder may yet lose stays dirty.
		if d.durable[path] != nil {
			d.durable[path] = d.files[path]
			delete(d.dirty, path)
		}
	}
	return err
}

func (d diskOf) Reserve(path string, size int) error {
	d.p.step()
	if d.files[path] != nil {
		return nil
	}
	return d.write(path, bytes.Repeat([]byte{' '}, size), false)
}

func (d diskOf) Remove(path string) error {
	d.p.step()
	for _, name := range d.list(path) {
		d.put(filepath.Join(path, name), nil, time.Time{})
	}
	if d.files[path] != nil {
		d.put(path, nil, time.Time{})
		d.p.changed(d.p)
	}
	return nil
}

func (d diskOf) SyncFolders(dirs ...string) error {
	d.p.step()
	for path := range d.dirty {
		createdOrRemoved := (d.durable[path] == nil) != (d.files[path] == nil)
		if createdOrRemoved && slices.Contains(dirs, filepath.Dir(path)) {
			d.durable[path] = d.files[path]
			delete(d.dirty, path)
		}
	}
	return nil
}

func (d diskOf) Version(path string) store.Version {
	d.p.step()
	if f := d.files[path]; f != nil {
		return f.version
	}
	return store.Version{}
}

func (d diskOf) List(dir string) []string {
	d.p.step()
	return d.list(dir)
}

func (d diskOf) lock(path string) *lock {
	d.p.step()
	if d.locks[path] == nil {
		d.locks[path] = new(lock)
	}
	return d.locks[path]
}

func (d diskOf) Lock(path string) (unlock func(), err error) {
	l := d.lock(path)
	for l.holder == nil && len(l.sharers) > 0 {
		d.p.pause(50 * time.Millisecond)
	}
	if l.holder != nil {
		return nil, store.ErrLocked
	}
	l.holder = d.p
	d.p.changed(d.p)
	return func() {
		l.holder = nil
		d.p.changed(d.p)
	}, nil
}

func (d diskOf) UnlessLocked(path string, f func()) bool {
	l := d.lock(path)
	if l.holder != nil {
		return false
	}
	l.sharers = append(l.sharers, d.p)
	f()
	i := slices.Index(l.sharers, d.p)
	l.sharers = slices.Delete(l.sharers, i, i+1)
	return true
}

func (d diskOf) Signal(path string) (done func()) {
	d.p.step()
	if d.signals[path] == nil {
		d.signals[path] = new(signal)
	}
	s := d.signals[path]
	s.raisers, s.at = append(s.raisers, d.p), d.p.wall()
	return func() {
		s.raisers = slices.DeleteFunc(s.raisers, func(p *process) bool { return p == d.p })
		s.at = d.p.wall()
	}
}

func (d diskOf) TakeSignal(path string) bool {
	d.p.step()
	s := d.signals[path]
	if s == nil || len(s.raisers) > 0 {
		return s != nil
	}
	delete(d.signals, path)
	return d.p.wall().Sub(s.at).Abs() < 30*time.Second
}
