// Package queue moves runs in and out of the store, for runners and commands alike.
//
// Start with [Queue]. [Queue.Submit] stores a run, and [Queue.EnsureRunner] has a
// runner started for it. [Queue.Snapshot] reads what admission decides on, and
// [Queue.Sync] brings the store up to date with a runner's account, which is the only
// way in which a run that has started reaches the history.
package queue

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Queue works on one state folder. Only Warn is safe for concurrent use.
type Queue struct {
	Host
	State statedir.State
	// Backend may be nil, which leaves it to the queue unit to start runners.
	Backend backends.Backend
	// Publisher sends notifications, metrics and activity. At first it does so at once.
	Publisher Publisher
	// SandboxedIn is the project whose queue unit writes the metrics file, if this process may not.
	SandboxedIn string

	jobs     map[string]decoded[job.File]
	indexes  map[string]decoded[job.Index]
	triggers map[backends.Ref]parsedTriggers

	mu     sync.Mutex
	warn   func(error)
	warned map[string]bool
}

// decoded is a file as it was last read.
type decoded[T any] struct {
	version store.Version
	value   *T
}

// New returns a queue on this machine, which the caller must close. Errors that stop nothing go to warn.
func New(state statedir.State, backend backends.Backend, warn func(error)) *Queue {
	return On(ThisHost(state), state, backend, warn)
}

// On is [New] for any host.
func On(host Host, state statedir.State, backend backends.Backend, warn func(error)) *Queue {
	q := &Queue{
		Host: host, State: state, Backend: backend,
		jobs: map[string]decoded[job.File]{}, indexes: map[string]decoded[job.Index]{},
		triggers: map[backends.Ref]parsedTriggers{},
		warn:     warn, warned: map[string]bool{},
	}
	q.Publisher = Direct{q}
	return q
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
func (q *Queue) Dir(ref backends.Ref) store.Dir { return store.DirOn(q.Disk, q.State, ref) }

// JobPath returns where a service's job file is.
func (q *Queue) JobPath(ref backends.Ref) string {
	return q.State.Project(ref.Project).Job(ref.Service)
}

// LogPath returns where a service's log is.
func (q *Queue) LogPath(ref backends.Ref) string {
	return q.State.Project(ref.Project).Log(ref.Service)
}

// UnitOf names a project's queue unit, under whose name the project's own records are kept.
func UnitOf(project string) backends.Ref {
	return backends.Ref{Project: project, Service: backends.QueueKeeper}
}

// Job reads a service's job file, which the caller must not change. While the file is
// the same, so is the pointer. That of an expired service does not exist.
func (q *Queue) Job(ref backends.Ref) (*job.File, error) {
	if q.Expired(ref) {
		return nil, fmt.Errorf("%s was gone with the last reboot: %w", ref, fs.ErrNotExist)
	}
	return q.JobAt(q.JobPath(ref))
}

// JobAt is [Queue.Job] by path.
func (q *Queue) JobAt(path string) (*job.File, error) {
	version := q.Disk.Version(path)
	if known, ok := q.jobs[path]; ok && known.version.Same(version) {
		return known.value, nil
	}
	f, err := readFile(q.Disk, path, job.Decode)
	if err == nil {
		q.jobs[path] = decoded[job.File]{version, f}
	}
	return f, err
}

func readFile[T any](disk store.Disk, path string, decode func(string, []byte) (*T, error)) (*T, error) {
	data, err := disk.Read(path)
	if err != nil {
		return nil, err
	}
	return decode(path, data)
}

// Expired reports whether a service was ephemeral, and its boot is over.
func (q *Queue) Expired(ref backends.Ref) bool {
	return q.Index(ref.Project).Services[ref.Service].Expired()
}

// Index returns a project's index. For one that is missing or corrupt, it uses
// the job files, and takes their modification times for the times of the install.
func (q *Queue) Index(project string) *job.Index {
	path := q.State.Project(project).Index()
	version := q.Disk.Version(path)
	if known, ok := q.indexes[path]; ok && known.version.Same(version) {
		return known.value
	}
	index, err := readFile(q.Disk, path, job.DecodeIndex)
	if err != nil {
		index = q.indexFromJobFiles(project)
		if len(index.Services) > 0 {
			q.Warn(err)
		}
	}
	q.indexes[path] = decoded[job.Index]{version, index}
	return index
}

func (q *Queue) indexFromJobFiles(project string) *job.Index {
	index := &job.Index{Services: map[string]job.IndexEntry{}}
	index.CheckInterval = q.Dir(UnitOf(project)).Findings().Interval
	for _, ref := range q.Services(project) {
		if f, err := q.JobAt(q.JobPath(ref)); err == nil {
			index.Services[ref.Service] = job.EntryOf(&f.Service, q.Disk.Version(q.JobPath(ref)).ModTime)
		}
	}
	return index
}

// Services lists a project's services that have a job file.
func (q *Queue) Services(project string) (refs []backends.Ref) {
	for _, name := range q.Disk.List(q.State.Project(project).Jobs()) {
		if id, ok := strings.CutSuffix(name, ".json"); ok && !strings.HasPrefix(name, ".") {
			refs = append(refs, backends.Ref{Project: project, Service: id})
		}
	}
	return refs
}

// Conflicts returns the services that must not run beside f, whichever of the two says so.
func (q *Queue) Conflicts(f *job.File) []string {
	ids := slices.Clone(f.Service.Conflicts)
	for id, entry := range q.Index(f.Project).Services {
		if slices.Contains(entry.Conflicts, f.Service.ID) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
