// Package runner is what every unit starts: it decides whether its service has
// work, does it, and exits.
//
// Start with [Run]. For a job that leads to serve, whose loop takes due times
// (due.go), admits queued runs (admit.go, dependencies.go) and launches them
// (launch.go). For a daemon it leads to supervise. [WatchQueue] is the queue unit,
// the one other unit of a project.
package runner

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Options are what a runner needs besides its job file.
type Options struct {
	// Backend returns the scheduler that a job file names.
	Backend func(*job.File) (backends.Backend, error)
	// Hold keeps the runner alive while a due time is at most that far off.
	Hold time.Duration
	// Warn receives errors that stop no job.
	Warn func(error)
}

// runner owns one service. Only its loop touches its fields.
type runner struct {
	*queue.Queue
	hold time.Duration
	ref  backends.Ref
	dir  store.Dir
	log  *logs.File

	// path is that of the job file, which is reloaded whenever it changes.
	path              string
	file, startedWith *job.File
	// jobInfo describes the job file as it was last read. It is nil once the file is gone.
	jobInfo os.FileInfo

	ledger policy.Ledger
	// ledgerUnsaved means that the ledger is ahead of the one on the disk.
	ledgerUnsaved bool
	// dueSeenAt is when a due time that has yet to be taken was first seen.
	dueSeenAt time.Time
	// own are the runs that this runner made and has not started. They start
	// even if the store fails.
	own []*store.Run
	// taken are runs that were started or skipped, although the store may have them as queued.
	taken     []store.ID
	admission *admission
	active    []*activeRun
	ended     chan *activeRun
	outbox    outbox
	// last is the latest run that ended after starting.
	last *store.Run
}

// poll paces a wait for other processes: quick at first, and then nearly free.
var poll = backoff.Policy{First: 4 * time.Millisecond, Factor: 1.5, Max: 250 * time.Millisecond}

// Run serves the service of the job file at path for as long as it has work, or
// until ctx ends. It returns an error if the last run failed.
func Run(ctx context.Context, path string, options Options) error {
	info, _ := os.Stat(path)
	f, err := job.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return problem.New(problem.Service, "there is no job file %s", path).
			Remedy("`svcplan drift --fix` restores what was applied.", "svcplan drift --fix")
	} else if err != nil {
		return err
	}
	backend, err := options.Backend(f)
	if err != nil {
		return err
	}
	q := queue.New(statedir.Local(f.StateDir), backend, options.Warn)
	defer q.Close()
	ref := f.Ref()
	if q.Expired(ref) {
		return nil
	}

	r := &runner{
		Queue: q, hold: options.Hold, ref: ref, dir: q.Dir(ref), log: logs.NewFile(q.LogPath(ref), q.Warn),
		path: path, file: f, startedWith: f, jobInfo: info,
		ended: make(chan *activeRun),
	}
	r.work(ctx)
	if r.removed() {
		r.dir.RemoveIfEmpty()
	}
	if r.lastFailed() {
		return problem.New(problem.RunFailed, "%s %s", ref, r.last.Describe()).
			Remedy("`svcplan logs " + ref.String() + "` shows its output.")
	}
	return nil
}

// work looks for a due time once more after it has released the lock, since a
// runner that was woken meanwhile has found the lock taken, and exited.
func (r *runner) work(ctx context.Context) {
	for first := true; ; first = false {
		leftToAnother := r.workLocked(ctx, first)
		if leftToAnother || ctx.Err() != nil {
			return
		}
		r.reloadJob()
		if r.removed() || !r.isDue() {
			return
		}
	}
}

// workLocked takes the service's lock and does its work, or leaves that to another runner.
func (r *runner) workLocked(ctx context.Context, first bool) (leftToAnother bool) {
	unlock, err := r.dir.Lock()
	if errors.Is(err, store.ErrLocked) {
		return true
	} else if err == nil {
		defer unlock()
	}
	r.Warn(err)
	defer r.outbox.flush(ctx)

	if !r.isDaemon() {
		if handedOver := r.serve(ctx, first); handedOver {
			return true
		}
	}
	// No else: an apply may have turned the job into a daemon while it was served.
	if !r.removed() && r.isDaemon() {
		r.supervise(ctx)
	}
	return false
}

// reloadJob reads the job file if it has changed. One that cannot be read leaves the old one in force.
func (r *runner) reloadJob() {
	info, err := os.Stat(r.path)
	if errors.Is(err, fs.ErrNotExist) {
		r.jobInfo = nil
	}
	if err != nil || queue.SameFile(r.jobInfo, info) {
		return
	}
	f, err := job.Read(r.path)
	if err != nil {
		r.Warn(err)
		return
	}
	r.file, r.jobInfo = f, info
	if r.admission != nil {
		r.admission.env = nil // it was prepared from the old file
	}
}

// removed reports whether the job file was gone at the last reload.
func (r *runner) removed() bool { return r.jobInfo == nil }

func (r *runner) isDaemon() bool { return r.file.Service.Continuous() }

func (r *runner) lastFailed() bool { return r.last != nil && r.last.Outcome == store.Failed }

// recover clears up after the runner before this one.
func (r *runner) recover(ctx context.Context) {
	f := r.file
	for _, notice := range r.Recover(ctx, f) {
		r.outbox.send(func(ctx context.Context) { r.Notify(ctx, f, nil, notice) })
	}
	for id := range r.dir.Traces() {
		r.taken = append(r.taken, id)
	}
}
