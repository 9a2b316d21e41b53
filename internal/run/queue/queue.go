// Package queue moves runs in and out of the queue, for runners and commands alike.
//
// Start with [Queue]. [Queue.Submit] stores a run, and [Queue.EnsureRunner] has a
// runner started for it. [Queue.Finish] records how it ended, and [Queue.Notify]
// sends the notifications. [Queue.Recover] finishes the runs of a runner that died.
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
	// Backend may be nil, which leaves it to the queue unit to start runners.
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

// New returns a queue, which the caller must close. Errors that stop nothing go to warn.
func New(state statedir.State, backend backends.Backend, warn func(error)) *Queue {
	return &Queue{
		State: state, Store: store.At(state.RunsDB()), Backend: backend,
		warn: warn, warned: map[string]bool{}, indexes: map[string]cachedIndex{},
	}
}

// Close releases the store.
func (q *Queue) Close() { q.Store.Close() }

// Warn reports err, unless it is nil or was reported before.
func (q *Queue) Warn(err error) {
	if err == nil {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.warned[err.Error()] {
		q.warned[err.Error()] = true
		q.warn(err)
	}
}

// Dir returns a service's run folder.
func (q *Queue) Dir(ref backends.Ref) store.Dir { return store.DirOf(q.State, ref) }

// JobPath returns where a service's job file is.
func (q *Queue) JobPath(ref backends.Ref) string {
	return q.State.Project(ref.Project).Job(ref.Service)
}

// LogPath returns where a service's log is.
func (q *Queue) LogPath(ref backends.Ref) string {
	return q.State.Project(ref.Project).Log(ref.Service)
}

// Job reads a service's job file. That of an expired service does not exist.
func (q *Queue) Job(ref backends.Ref) (*job.File, error) {
	if q.Expired(ref) {
		return nil, fmt.Errorf("%s was gone with the last reboot: %w", ref, fs.ErrNotExist)
	}
	return job.Read(q.JobPath(ref))
}

// Expired reports whether a service was ephemeral, and its boot is over.
func (q *Queue) Expired(ref backends.Ref) bool {
	return q.Index(ref.Project).Services[ref.Service].Expired()
}

// Index returns a project's index. For one that is missing or corrupt, it uses
// the job files, and takes their modification times for the times of the install.
func (q *Queue) Index(project string) *job.Index {
	path := q.State.Project(project).Index()
	file, _ := os.Stat(path)
	q.mu.Lock()
	cached := q.indexes[project]
	q.mu.Unlock()
	if cached.Index != nil && SameFile(cached.file, file) {
		return cached.Index
	}
	index, err := job.ReadIndex(path)
	if err != nil {
		index = q.indexFromJobFiles(project)
		if len(index.Services) > 0 {
			q.Warn(err)
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.indexes[project] = cachedIndex{index, file}
	return index
}

// SameFile reports whether two results of [os.Stat] show the same content. nil is no file.
func SameFile(before, after os.FileInfo) bool {
	if before == nil || after == nil {
		return before == after
	}
	unwritten := before.ModTime().Equal(after.ModTime()) && before.Size() == after.Size()
	return unwritten && os.SameFile(before, after)
}

func (q *Queue) indexFromJobFiles(project string) *job.Index {
	index := &job.Index{Services: map[string]job.IndexEntry{}}
	for _, id := range q.State.Project(project).ServiceIDs() {
		ref := backends.Ref{Project: project, Service: id}
		if f, err := job.Read(q.JobPath(ref)); err == nil {
			index.Services[id] = job.EntryOf(&f.Service, q.jobModTime(ref))
		}
	}
	return index
}

func (q *Queue) jobModTime(ref backends.Ref) time.Time {
	if file, err := os.Stat(q.JobPath(ref)); err == nil {
		return file.ModTime()
	}
	return time.Now()
}

// Timetable returns when a service is due, but for its startup triggers: only a
// process that the scheduler started can tell when the last boot or login was.
func (q *Queue) Timetable(f *job.File) policy.Timetable {
	table := policy.Timetable{Since: q.Index(f.Project).Services[f.Service.ID].Since}
	if table.Since.IsZero() {
		table.Since = q.jobModTime(f.Ref())
	}
	if f.TimersOff || f.Service.Continuous() {
		return table
	}
	for _, s := range f.Service.Schedule {
		times, err := job.Times(s, time.Local)
		q.Warn(err)
		table.Triggers = append(table.Triggers, policy.Trigger{Schedule: s, Times: times})
	}
	return table
}

// CheckAllowed returns why a service may start no run now, whatever else is running, or nil.
func (q *Queue) CheckAllowed(f *job.File, ignoreBackoff bool) *policy.Refusal {
	if q.Dir(f.Ref()).Stopped() {
		return policy.Refuse(policy.Disabled, "stopped until `svcplan start %s`", f.Service.ID)
	}
	summary, err := q.Store.Summary(f.Ref())
	q.Warn(err)
	return summary.Policy.Admit(&f.Service, time.Now(), ignoreBackoff)
}
