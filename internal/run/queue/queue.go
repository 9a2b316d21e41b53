// Package queue moves runs in and out of the queue, for runners and commands alike.
//
// Start with [Queue]. [Queue.Submit] stores a run and sees to it that a runner
// comes; [Queue.Finish] records how it ended; [Queue.Notify] tells the rest
// of the world. [Queue.Recover] does the last two for a runner that died.
package queue

import (
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Queue works on one state folder. It is safe for concurrent use.
type Queue struct {
	State statedir.State
	Store *store.Store
	// Backend may be nil, which leaves it to the queue keeper to start runners.
	Backend backends.Backend

	mu      sync.Mutex
	warn    func(error)
	warned  map[string]bool
	indexes map[string]cachedIndex
}

type cachedIndex struct {
	*job.Index
	file os.FileInfo
}

// New returns a desk, which the caller must close. Trouble that stops nothing goes to warn.
func New(state statedir.State, backend backends.Backend, warn func(error)) *Queue {
	return &Queue{
		State: state, Store: store.At(state.RunsDB()), Backend: backend,
		warn: warn, warned: map[string]bool{}, indexes: map[string]cachedIndex{},
	}
}

// Close releases the store.
func (d *Queue) Close() { d.Store.Close() }

// Warn reports err, unless it is nil or was reported before.
func (d *Queue) Warn(err error) {
	if err == nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.warned[err.Error()] {
		d.warned[err.Error()] = true
		d.warn(err)
	}
}

// Dir returns a service's run folder.
func (d *Queue) Dir(ref backends.Ref) store.Dir { return store.DirOf(d.State, ref) }

// JobPath returns where a service's job file is.
func (d *Queue) JobPath(ref backends.Ref) string {
	return d.State.Project(ref.Project).Job(ref.Service)
}

// LogPath returns where its log is.
func (d *Queue) LogPath(ref backends.Ref) string {
	return d.State.Project(ref.Project).Log(ref.Service)
}

// Job reads a service's job file. That of an expired service does not exist.
func (d *Queue) Job(ref backends.Ref) (*job.File, error) {
	if d.Expired(ref) {
		return nil, fmt.Errorf("%s was gone with the last reboot: %w", ref, fs.ErrNotExist)
	}
	return job.Read(d.JobPath(ref))
}

// Expired reports whether a service was ephemeral, and its boot is over.
func (d *Queue) Expired(ref backends.Ref) bool {
	return d.Index(ref.Project).Services[ref.Service].Expired()
}

// Index returns a project's index. For one that is missing or corrupt, it makes
// do with the job files, whose own times stand in for those of the install.
func (d *Queue) Index(project string) *job.Index {
	path := d.State.Project(project).Index()
	file, _ := os.Stat(path)
	d.mu.Lock()
	cached := d.indexes[project]
	d.mu.Unlock()
	if cached.Index != nil && SameFile(cached.file, file) {
		return cached.Index
	}
	index, err := job.ReadIndex(path)
	if err != nil {
		if index = d.indexFromJobFiles(project); len(index.Services) > 0 {
			d.Warn(err)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.indexes[project] = cachedIndex{index, file}
	return index
}

// SameFile reports whether two looks at a path found the same content, or none.
func SameFile(before, after os.FileInfo) bool {
	if before == nil || after == nil {
		return before == after
	}
	return os.SameFile(before, after) && before.ModTime().Equal(after.ModTime()) && before.Size() == after.Size()
}

func (d *Queue) indexFromJobFiles(project string) *job.Index {
	index := &job.Index{Services: map[string]job.IndexEntry{}}
	for _, id := range d.State.Project(project).ServiceIDs() {
		ref := backends.Ref{Project: project, Service: id}
		if f, err := job.Read(d.JobPath(ref)); err == nil {
			index.Services[id] = job.EntryOf(&f.Service, d.jobModTime(ref))
		}
	}
	return index
}

func (d *Queue) jobModTime(ref backends.Ref) time.Time {
	if file, err := os.Stat(d.JobPath(ref)); err == nil {
		return file.ModTime()
	}
	return time.Now()
}

// Timetable returns when a service is due, startups apart: only a process that
// the scheduler started can tell when the last one was.
func (d *Queue) Timetable(f *job.File) policy.Timetable {
	table := policy.Timetable{Since: d.Index(f.Project).Services[f.Service.ID].Since}
	if table.Since.IsZero() {
		table.Since = d.jobModTime(f.Ref())
	}
	if f.TimersOff || f.Service.Continuous() {
		return table
	}
	for _, s := range f.Service.Schedule {
		times, err := job.Times(s, time.Local)
		d.Warn(err)
		table.Triggers = append(table.Triggers, policy.Trigger{Schedule: s, Times: times})
	}
	return table
}

// CheckAllowed returns why a service may start no run now, whatever else is running, or nil.
func (d *Queue) CheckAllowed(f *job.File, ignoreBackoff bool) *policy.Refusal {
	if d.Dir(f.Ref()).Stopped() {
		return policy.Refuse(policy.Disabled, "stopped until `svcplan start %s`", f.Service.ID)
	}
	summary, err := d.Store.Summary(f.Ref())
	d.Warn(err)
	return summary.Policy.Admit(&f.Service, time.Now(), ignoreBackoff)
}
