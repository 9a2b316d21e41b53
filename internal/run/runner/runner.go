// Package runner is what every unit starts: it decides whether its service has
// work, does it, and exits.
//
// Start with [Run]. A runner takes a snapshot of the stored state, has package admit
// choose the next step, and carries that out (advance.go), for as long as a job has
// work (serve.go) or a daemon is to be up (daemon.go). What takes time is left to its
// [Workers]. [WatchQueue] is the queue unit, the one other unit of a project. Neither
// begins while an apply that a boot cut short is unsettled (interrupted.go).
package runner

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/journal"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Options are what a runner needs besides its job file.
type Options struct {
	// Backend returns the scheduler that a job file names.
	Backend func(*job.File) (backends.Backend, error)
	Settler Settler
	Check   Checker
	// Applied may be nil, which leaves only the job files on the disk.
	Applied AppliedJobs
	// Journal is nil unless systemd has started the runner.
	Journal *journal.Journal
	// Hold keeps the runner alive while a due time is at most that far off.
	Hold time.Duration
	// Warn receives errors that stop no job.
	Warn func(error)

	// alivePeriod, if set, is a test's own.
	alivePeriod time.Duration
}

// runner owns one service. Only its loop touches its fields.
type runner struct {
	*queue.Queue
	workers Workers
	hold    time.Duration
	ref     backends.Ref
	dir     store.Dir

	// file is reloaded for each step. removed means that it was gone the last time.
	file, startedWith *job.File
	removed           bool

	account     store.Account
	accountFile *store.AccountFile
	// unsaved means that the account is ahead of the one on the disk.
	unsaved bool
	// shutOut means that this is because the run folder is read-only to this process.
	shutOut bool
	// traces are to be removed once it is not.
	traces []store.ID
	// storeTrouble paces the tries at a store that has failed.
	storeTrouble trouble

	process admit.Process
	watcher watcher
	// active counts the runs that were launched and have not ended.
	active int
	// last is the latest run that ended after starting, and lastSkip the latest that did not start.
	last, lastSkip *store.Run
}

// poll paces a wait for other processes: quick at first, and then nearly free.
var poll = backoff.Policy{First: 4 * time.Millisecond, Factor: 1.5, Max: 250 * time.Millisecond}

// Run serves the service of the job file at path for as long as it has work, or
// until ctx ends. It returns an error if the last run failed.
func Run(ctx context.Context, path string, options Options) error {
	q, project := queueOf(filepath.Dir(filepath.Dir(path)), options.Warn)
	defer q.Close()
	ref := backends.Ref{Project: project, Service: strings.TrimSuffix(filepath.Base(path), ".json")}
	if mayGoOn := awaitRecovery(ctx, q, ref, options); !mayGoOn {
		return nil
	}
	f, err := readJob(ctx, q, ref, path)
	if errors.Is(err, errJustRemoved) {
		return nil // or the scheduler would list a failed unit that no longer exists
	} else if err != nil {
		return err
	}
	return runJob(ctx, f, options)
}

func runJob(ctx context.Context, f *job.File, options Options) error {
	backend, err := options.Backend(f)
	if err != nil {
		return err
	}
	q := queue.New(statedir.Local(f.StateDir), backend, options.Warn)
	defer q.Close()
	if q.Expired(f.Ref()) {
		return nil
	}
	mayBeConfined := f.Service.Sandbox != nil || f.Service.Systemd != nil
	if mayBeConfined && f.Backend == "systemd" {
		q.SandboxedIn = f.Project
	}
	workers := newWorkers(q, f.Ref(), options.Journal)
	workers.alivePeriod = cmp.Or(options.alivePeriod, alivePeriod)
	if options.Journal != nil && options.Hold > 0 { // the unit may be active for long, with no run of its own
		if run := q.Summary(f).Last; run != nil {
			workers.showLastRun(run.Result)
		}
	}
	err = RunOn(ctx, q, workers, f, options.Hold)
	discardIfRemoved(q, f.Ref(), options.Applied)
	if err != nil || options.Journal == nil {
		return err
	}
	return workers.verdict(ctx, q)
}

// RunOn is [Run] on any host.
func RunOn(ctx context.Context, q *queue.Queue, workers Workers, f *job.File, hold time.Duration) error {
	q.Publisher = workers
	r := &runner{Queue: q, workers: workers, hold: hold, ref: f.Ref(), dir: q.Dir(f.Ref()), file: f, startedWith: f}
	r.process = admit.Process{Interrupted: map[store.Key]bool{}, NoRunnerSince: map[string]policy.Instant{}}
	defer r.askSecondLook()
	if err := r.work(ctx); err != nil {
		return err
	}
	if r.lastFailed() && !r.removed { // nobody would clear the failure of a unit that is gone
		return failureOf(r.ref, r.last)
	}
	return nil
}

// work looks for a due time once more after it has released the lock, since a
// runner that was woken meanwhile has found the lock taken, and exited.
func (r *runner) work(ctx context.Context) error {
	for first := true; ; first = false {
		leftToAnother, err := r.workLocked(ctx, first)
		if leftToAnother || err != nil {
			return err
		}
		r.reloadJob()
		if ctx.Err() != nil {
			return nil
		}
		if r.removed {
			if isBack, err := r.settleRemoval(ctx); !isBack {
				return err
			}
		} else if r.isDaemon() || !r.isDue() {
			return nil
		}
	}
}

// workLocked takes the service's lock and does its work, or leaves that to another runner.
func (r *runner) workLocked(ctx context.Context, first bool) (leftToAnother bool, _ error) {
	unlock, err := r.dir.Lock()
	if errors.Is(err, store.ErrLocked) {
		return true, nil
	} else if err == nil {
		defer unlock()
	}
	r.Warn(err)
	if err := r.load(); err != nil {
		return false, err
	}
	defer r.workers.Close(ctx)

	if !r.isDaemon() {
		if handedOver := r.serve(ctx, first); handedOver {
			return true, nil
		}
	}
	// No else: an apply may have turned the job into a daemon while it was served.
	if !r.removed && r.isDaemon() {
		r.supervise(ctx)
	}
	return false, nil
}

// reloadJob reads the job file if it has changed. One that cannot be read leaves the old one in force.
func (r *runner) reloadJob() {
	f, err := r.JobAt(r.JobPath(r.ref))
	r.removed = errors.Is(err, fs.ErrNotExist)
	if err != nil {
		if !r.removed {
			r.Warn(err)
		}
		return
	}
	if f != r.file && r.process.Check != (admit.CheckState{}) {
		r.process.Check.Run = store.Key{} // it was made by the old file
	}
	r.file = f
}

func (r *runner) isDaemon() bool { return r.file.Service.Continuous() }

func (r *runner) lastFailed() bool { return r.last != nil && r.last.Outcome == store.Failed }

func (r *runner) isDue() bool {
	s, _, _ := r.Snapshot(r.file, r.account)
	return s.IsDue()
}
