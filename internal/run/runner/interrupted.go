package runner

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Settler deals with the journal of an apply, of which runners know only that it exists.
type Settler interface {
	// Scope returns the scope that the interrupted apply was for.
	Scope(statedir.Project) backends.Scope
	// Settle finishes or undoes it, and waits for no daemon.
	Settle(_ context.Context, _ backends.Scope, _ statedir.State, project string) (rolledBack bool, _ error)
}

// recovery settles an apply that a boot or a logout has cut short, before anything of it can run.
// One that was only killed is left to the person who saw that.
type recovery struct {
	*queueUnit
	settler Settler
	folder  statedir.Project
	// standsIn means that a runner is doing the work, since the queue unit has not come.
	standsIn bool
}

func newRecovery(q *queue.Queue, project string, options Options) recovery {
	return recovery{
		queueUnit: newQueueUnit(q, project, options.Backend), settler: options.Settler,
		folder: q.State.Project(project),
	}
}

// settlePoll is slow, since every runner of the project may be waiting.
var settlePoll = backoff.Policy{First: 50 * time.Millisecond, Factor: 1.5, Max: time.Second}

func (r recovery) exists(path string) bool { return r.Disk.Version(path).Exists }

func (r recovery) underWay() bool {
	lock := r.folder.SettleLock()
	return r.exists(lock) && !r.Disk.UnlessLocked(lock, func() {})
}

// needed reports whether there is a journal that no apply is using, and the queue unit has yet to see this startup.
func (r recovery) needed(ctx context.Context) bool {
	hasJournal := r.exists(r.folder.Journal()) || r.exists(r.folder.Committed())
	if !hasJournal || r.dir().Applying() {
		return false
	}
	scope := r.settler.Scope(r.folder)
	return r.dir().Project().Swept != r.startup(ctx, &job.File{Project: r.project, Scope: scope})
}

// await is for the runner of a service. It leaves the work to the queue unit, which has neither
// the service's sandbox nor its limits, unless that does not come: the apply may have been the first.
func (r recovery) await(ctx context.Context) (waited bool) {
	const patience = 2 * time.Minute
	for try := range settlePoll.Tries(ctx) {
		// In this order, since whoever settles also holds the lock of an apply.
		needed := r.needed(ctx)
		if r.underWay() {
			waited = true
			continue
		} else if !needed {
			return waited
		}
		var refusal error
		if !waited {
			refusal = r.Kick(ctx, queue.UnitOf(r.project))
		}
		if refusal != nil || try.Elapsed > patience {
			r.standsIn = true
			r.settle(ctx)
			process.EndLeftovers(ctx)
			return true
		}
		waited = true
	}
	return waited
}

// settle does the work if it is needed, after any other process that is at it.
func (r recovery) settle(ctx context.Context) {
	for range settlePoll.Tries(ctx) {
		needed := r.needed(ctx)
		if r.underWay() {
			continue
		} else if !needed {
			return
		}
		unlock, err := r.Disk.Lock(r.folder.SettleLock())
		if errors.Is(err, store.ErrLocked) {
			continue
		} else if err != nil {
			unlock = func() {}
		}
		send := r.settleLocked(ctx)
		unlock()
		send()
		return
	}
}

// settleLocked returns what is left to do about the alerts, for which no runner should have to wait.
func (r recovery) settleLocked(ctx context.Context) (send func()) {
	// A first apply leaves no service to report through, and takes its secrets with it.
	uncommitted := r.listeners()
	sources := make([]execute.Source, len(uncommitted))
	for i, l := range uncommitted {
		sources[i] = execute.Installed(l.File).Preloaded(l.File)
	}

	rolledBack, err := r.settler.Settle(ctx, r.settler.Scope(r.folder), r.State, r.project)
	r.Warn(err)
	detail := "it was interrupted, and was rolled back at the next startup"
	if err != nil && r.exists(r.folder.Journal()) {
		detail = "it was interrupted, and could not be rolled back at the next startup; run `svcplan repair`"
	} else if !rolledBack {
		return func() {}
	}
	r.Warn(fmt.Errorf("an apply of %s failed: %s", r.project, detail))
	r.Warn(r.dir().SaveFailedApply(&store.FailedApply{Settled: r.Clock.Now().Wall, Detail: detail}))

	if len(r.Services(r.project)) == 0 {
		return func() { r.tellAlone(ctx, uncommitted, sources, detail) }
	}
	var tries []func()
	for _, l := range r.listeners() {
		alerts := r.Alerts(ctx, r.Outbox(l.File.Ref()), l.File, nil)
		// The queue unit leaves even the first try to its chore, since the runners are waiting for it.
		if targets := alerts.Store(failedApply(l, detail)); r.standsIn {
			tries = append(tries, func() { alerts.SendNow(ctx, targets) })
		}
	}
	return func() {
		for _, try := range tries {
			try()
		}
	}
}

// tellAlone reports a first apply. Only this process still has its targets and their secrets,
// so it stays for the retries, until somebody applies again.
func (r recovery) tellAlone(ctx context.Context, listeners []queue.Listener, sources []execute.Source, detail string) {
	const patience = 15 * time.Minute
	nothingApplied := func() bool { return len(r.Services(r.project)) == 0 }
	var group sync.WaitGroup
	for i, l := range listeners {
		group.Go(func() {
			alerts := r.Alerts(ctx, r.Outbox(l.File.Ref()), l.File, execute.Prepare(ctx, l.File, sources[i]))
			alerts.Box.Add(l.File, failedApply(l, detail))
			alerts.RetryWhile(ctx, patience, nothingApplied)
		})
	}
	group.Wait()
	for _, l := range listeners {
		if nothingApplied() {
			r.DiscardAlerts(l.File.Ref())
		}
	}
}

func failedApply(l queue.Listener, detail string) report.Notice {
	return report.Notice{Events: []report.Event{report.OnFailure}, FailedApply: detail, Only: l.Targets}
}

func (r recovery) listeners() []queue.Listener {
	var files []*job.File
	for _, ref := range r.Services(r.project) {
		if f, err := r.Job(ref); err == nil {
			files = append(files, f)
		}
	}
	return queue.Listeners(files)
}

// awaitRecovery holds a runner until no apply is left unsettled. One that had to wait may have
// the limits or the sandbox of a unit that was rolled back, so it has the queue unit start another.
func awaitRecovery(ctx context.Context, q *queue.Queue, ref backends.Ref, options Options) (mayGoOn bool) {
	r := newRecovery(q, ref.Project, options)
	if waited := r.await(ctx); !waited {
		return true
	}
	if unsettled := r.exists(r.folder.Journal()); unsettled {
		return ctx.Err() == nil // to run as the files stand is better than not to run
	}
	if r.exists(q.JobPath(ref)) {
		q.Warn(q.Dir(ref).SetWakeRequested(true))
	}
	return false
}
