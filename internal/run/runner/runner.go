// Package runner is what every unit starts: it decides whether its service has
// work, does it, and exits.
//
// Start with [Run]. For a job that leads to serve, whose loop takes due times
// (due.go), admits queued runs (admit.go, dependencies.go) and launches them
// (launch.go). For a daemon it leads to supervise. [WatchQueue] is the one other
// unit of a project.
package runner

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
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
	// Warn is told of trouble that stops no job.
	Warn func(error)
}

// runner owns one service. Only its loop touches its fields.
type runner struct {
	*queue.Queue
	hold time.Duration
	ref  backends.Ref
	dir  store.Dir
	log  *logs.File

	path              string
	file, startedWith *job.File
	// jobInfo describes the job file as it was read; nil once it is gone.
	jobInfo os.FileInfo

	ledger policy.Ledger
	// unsaved means that the ledger is ahead of the one on the disk.
	unsaved bool
	// dueSeenAt is when a due time that has yet to be taken was first seen.
	dueSeenAt time.Time
	// own are the runs that this runner made and has not started. They start
	// even if the store fails.
	own []*store.Run
	// started are runs that have started, although the store may have them as queued.
	started   []store.ID
	admission *admission
	active    []*activeRun
	ended     chan *activeRun
	outbox    outbox
	// last is the latest run that ended after starting.
	last *store.Run
}

// Run serves the service of the job file at path for as long as it has work, or
// until ctx ends. It returns an error if the last run failed.
func Run(ctx context.Context, path string, options Options) error {
	read, _ := os.Stat(path)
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
	desk := queue.New(statedir.Local(f.StateDir), backend, options.Warn)
	defer desk.Close()
	if desk.Expired(f.Ref()) {
		return nil
	}
	r := &runner{
		Queue: desk, hold: options.Hold, ref: f.Ref(), dir: desk.Dir(f.Ref()), log: logs.NewFile(desk.LogPath(f.Ref()), desk.Warn),
		path: path, file: f, startedWith: f, jobInfo: read, ended: make(chan *activeRun),
	}
	// A runner that came while this one had the lock has left its due time to it.
	for first := true; r.whileOwner(ctx, first) && ctx.Err() == nil && r.reloadJob() && r.isDue(); {
		first = false
	}
	if r.jobInfo == nil {
		r.dir.RemoveIfEmpty()
	}
	if r.last != nil && r.last.Outcome == store.Failed {
		return problem.New(problem.RunFailed, "%s %s", r.ref, r.last.Describe()).
			Remedy("`svcplan logs " + r.ref.String() + "` shows its output.")
	}
	return nil
}

// whileOwner does the service's work, and reports false if that is left to another runner.
func (r *runner) whileOwner(ctx context.Context, first bool) bool {
	release, err := r.dir.Lock()
	if errors.Is(err, store.ErrLocked) {
		return false
	} else if err == nil {
		defer release()
	}
	r.Warn(err)
	defer r.outbox.flush(ctx)

	if !r.file.Service.Continuous() && !r.serve(ctx, first) {
		return false
	}
	if r.jobInfo != nil && r.file.Service.Continuous() { // an apply may have made it so just as it was woken
		r.supervise(ctx)
	}
	return true
}

// reloadJob reads the job file if it has changed, and reports whether there is one.
func (r *runner) reloadJob() bool {
	read, err := os.Stat(r.path)
	if errors.Is(err, fs.ErrNotExist) {
		r.jobInfo = nil
	} else if err == nil && !queue.SameFile(r.jobInfo, read) {
		f, err := job.Read(r.path)
		if r.Warn(err); err == nil {
			r.file, r.jobInfo = f, read
			if r.admission != nil {
				r.admission.env = nil // it was prepared from the old file
			}
		}
	}
	return r.jobInfo != nil
}

// recover clears up after the runner before this one.
func (r *runner) recover(ctx context.Context) {
	f := r.file
	for _, notice := range r.Recover(ctx, f) {
		r.outbox.send(func(ctx context.Context) { r.Notify(ctx, f, nil, notice) })
	}
	for id := range r.dir.Traces() {
		r.started = append(r.started, id)
	}
}

// poller paces a wait for other processes: quick at first, and then at a cost of next to nothing.
type poller struct{ pause time.Duration }

func (p *poller) next() time.Duration {
	p.pause = min(max(p.pause*3/2, 4*time.Millisecond), 250*time.Millisecond)
	return p.pause
}

// sleep reports whether it slept to the end.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
