package runner

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// queueUnit starts a runner for each service that has a wake file but no runner.
type queueUnit struct {
	*queue.Queue
	project string
	// backendOf returns the scheduler that a job file names.
	backendOf func(*job.File) (backends.Backend, error)
	// kicks paces the starts of each service whose runner does not come, or does not stay.
	kicks map[string]kicks
	// lastLook is how the clock was set when it was last seen to change.
	lastLook policy.Instant
	chores   chores
	// exited has when each runner asked for a second look at its paths.
	exited map[string]policy.Instant
}

func newQueueUnit(q *queue.Queue, project string, backendOf func(*job.File) (backends.Backend, error)) *queueUnit {
	return &queueUnit{
		Queue: q, project: project, backendOf: backendOf, kicks: map[string]kicks{},
		exited: map[string]policy.Instant{},
	}
}

// kicks are those that a service has had in a row.
type kicks struct {
	count int
	last  policy.Instant
}

var (
	wakePoll    = backoff.Policy{First: 100 * time.Millisecond, Factor: 1.025, Max: time.Second}
	kickBackoff = backoff.Policy{First: 200 * time.Millisecond, Factor: 2, Max: 20 * time.Second}
)

// WatchQueue is the queue unit of the project whose folder is dir. It returns when
// no wake file is left, and not before, or the scheduler would start it again at once.
func WatchQueue(ctx context.Context, dir string, options Options) error {
	q, project := queueOf(dir, options.Warn)
	defer q.Close()
	newRecovery(q, project, options).settle(ctx)
	u := newQueueUnit(q, project, options.Backend)
	u.chores.list = []*chore{
		checkChore(options.Check),
		retryChore(options.Applied),
		{name: queue.TestChore, do: answerTests},
		{name: queue.MetricsChore, do: writeMetrics},
	}
	u.chores.newUnit = func() *queueUnit {
		return newQueueUnit(queue.New(q.State, nil, q.Warn), project, options.Backend)
	}
	u.watch(ctx)
	u.chores.group.Wait()
	process.EndLeftovers(ctx)
	return nil
}

// queueOf opens the state folder that holds dir, a project's folder.
func queueOf(dir string, warn func(error)) (_ *queue.Queue, project string) {
	dir = filepath.Clean(dir)
	state := statedir.Local(filepath.Dir(filepath.Dir(dir)))
	return queue.New(state, nil, warn), filepath.Base(dir)
}

// WatchQueueOn is [WatchQueue] on any host, and without the chores.
func WatchQueueOn(
	ctx context.Context, q *queue.Queue, project string, backendOf func(*job.File) (backends.Backend, error),
) {
	newQueueUnit(q, project, backendOf).watch(ctx)
}

func (u *queueUnit) watch(ctx context.Context) {
	u.lastLook = u.dir().Project().Clock
	u.sweep(ctx)
	u.followClock(ctx, true)
	defer u.followClock(ctx, false) // its timer hears of no change while it runs
	if busy := u.startWork(ctx); !busy && len(u.WakeRequests(u.project)) == 0 {
		return
	}
	// Its lock only spares others a kick: a second instance does no harm, and must not leave early.
	if unlock, err := u.dir().Lock(); err == nil {
		defer unlock()
	} else if !errors.Is(err, store.ErrLocked) {
		u.Warn(err)
	}
	// Whoever queued the run is kicking too, so the first look can wait a little.
	for polls := 0; u.Clock.Sleep(ctx, wakePoll.Pause(polls)); polls++ {
		u.followClock(ctx, false)
		busy, ids := u.startWork(ctx), u.WakeRequests(u.project)
		if !busy && len(ids) == 0 {
			break
		}
		maps.DeleteFunc(u.kicks, func(id string, _ kicks) bool { return !slices.Contains(ids, id) })
		var idle []backends.Ref
		storeWorks := sync.OnceValue(u.storeWorks)
		for _, id := range ids {
			if needsKick := u.check(ctx, u.ref(id), storeWorks); needsKick {
				idle = append(idle, u.ref(id))
			}
		}
		u.Warn(u.Kick(ctx, idle...))
	}
}

// startWork takes up what the unit does besides starting runners, and reports whether any is unfinished.
func (u *queueUnit) startWork(ctx context.Context) (busy bool) {
	looking := u.lookAgain(ctx)
	return u.chores.start(ctx, u) || looking
}

// wake asks for a runner. On a disk that is too full for a wake file, it starts one itself.
func (u *queueUnit) wake(ctx context.Context, f *job.File) {
	err := u.Dir(f.Ref()).SetWakeRequested(true)
	if err != nil && u.findBackend(f) {
		err = u.Kick(ctx, f.Ref())
	}
	u.Warn(err)
}

func (u *queueUnit) findBackend(f *job.File) (ok bool) {
	var err error
	if u.Backend == nil {
		u.Backend, err = u.backendOf(f)
	}
	u.Warn(err)
	return err == nil
}

func (u *queueUnit) dir() store.Dir { return u.Dir(queue.UnitOf(u.project)) }

func (u *queueUnit) ref(id string) backends.Ref { return backends.Ref{Project: u.project, Service: id} }

// check looks at a service that has a wake file. If it was removed or disabled, no
// runner will come, so check ends its queued runs.
func (u *queueUnit) check(ctx context.Context, ref backends.Ref, storeWorks func() bool) (needsKick bool) {
	dir := u.Dir(ref)
	previous, now := u.kicks[ref.Service], u.Clock.Now()
	if dir.Alive() {
		if stayed := now.Since(previous.last) > kickBackoff.Max; stayed {
			delete(u.kicks, ref.Service)
		}
		return false
	}
	if previous.count > 0 && now.Since(previous.last) < kickBackoff.Pause(previous.count-1) {
		return false
	}
	u.kicks[ref.Service] = kicks{count: previous.count + 1, last: now}
	// A runner has been, and left only records. Another is no use while the store is down.
	if previous.count > 1 && !u.hasUnfinishedRun(ref) && !storeWorks() {
		return false
	}

	f, err := u.Job(ref)
	removed, disabled := errors.Is(err, fs.ErrNotExist), err == nil && !f.Service.Enabled
	if removed || disabled {
		dir.IfCommitted(func() { u.Warn(u.endRuns(ctx, ref)) })
		return false
	}
	u.Warn(err)
	if err != nil {
		return false
	}
	// Such a wake file is from when it was a job. The apply that changes that starts it itself.
	becomingDaemon := f.Service.Continuous() && dir.Applying()
	return !becomingDaemon && u.findBackend(f)
}

// endRuns ends the runs of a service, if it is still removed or disabled.
func (u *queueUnit) endRuns(ctx context.Context, ref backends.Ref) error {
	f, err := u.Job(ref)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return u.Forget(ctx, ref)
	case err == nil && !f.Service.Enabled:
		return u.skipAll(ctx, f)
	}
	return err
}

// skipAll ends the runs of a service that is disabled, and then its wake request.
func (u *queueUnit) skipAll(ctx context.Context, f *job.File) error {
	if noRunner, err := u.RecoverIfNoRunner(ctx, f.Ref()); err != nil || !noRunner {
		return err
	}
	disabled := policy.State{}.Admit(&f.Service, time.Time{}, false)
	if err := u.Drain(ctx, f.Ref(), store.Skipped, disabled); err != nil {
		return err
	}
	return u.Dir(f.Ref()).SetWakeRequested(false)
}

func (u *queueUnit) storeWorks() bool {
	return u.Store.Transact(store.Mode{Write: true, Hurried: true}, func(store.Tx) error { return nil }) == nil
}

func (u *queueUnit) hasUnfinishedRun(ref backends.Ref) bool {
	account, _, _ := u.Dir(ref).Account()
	return slices.ContainsFunc(account.Entries, func(entry store.Entry) bool { return entry.Run.Outcome == "" })
}
