package runner

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// publisher is the [queue.Publisher] of a runner. It stores an alert before it returns. The
// first try, the pings and the metrics follow side by side, so that none waits for another.
type publisher struct {
	direct queue.Direct
	ref    backends.Ref
	box    *outbox.Box
	// envs are those of the runs that have yet to be notified of. They have the secrets.
	envs map[store.ID]*execute.Env
	// stored has the targets of the alerts that were stored ahead of their run's record, by its start.
	stored map[int64][]outbox.Target
	// drained gets a value when the last task has ended.
	drained chan struct{}
	// alertCtx ends before pingCtx, since an alert that is cut short is not lost.
	alertCtx, pingCtx       context.Context
	cancelAlerts, cancelAll context.CancelFunc
	// stopListening is set while requests are looked for.
	stopListening func()

	mu    sync.Mutex
	tasks int
	// pings are yet to be sent, in order.
	pings []func()
	// stale has the metrics files that are to be written.
	stale            map[string]bool
	pinging, writing bool
}

func newPublisher(q *queue.Queue, ref backends.Ref) *publisher {
	p := &publisher{
		direct: queue.Direct{Queue: q}, ref: ref, box: q.Outbox(ref), drained: make(chan struct{}, 1),
		envs: map[store.ID]*execute.Env{}, stored: map[int64][]outbox.Target{}, stale: map[string]bool{},
	}
	p.pingCtx, p.cancelAll = context.WithCancel(context.Background())
	p.alertCtx, p.cancelAlerts = context.WithCancel(p.pingCtx)
	return p
}

func (p *publisher) Open(f *job.File) {
	p.direct.Warn(store.TakeHandedOver(p.direct.Dir(p.ref), func(left handedOver) {
		if !left.Start {
			p.Notify(p.alertCtx, f, left.Notice)
		}
	}))
	p.listen(f)
}

// handedOver is a message that a runner from before the stored outbox has left.
type handedOver struct {
	Notice report.Notice `json:"notice"`
	Start  bool          `json:"start"`
}

// alerts returns the sender for f, which may be that of a dead runner that this one has recovered for.
func (p *publisher) alerts(f *job.File, env *execute.Env) queue.Alerts {
	box := p.box
	if f.Ref() != p.ref {
		box = p.direct.Outbox(f.Ref())
	}
	return p.direct.Alerts(p.alertCtx, box, f, env)
}

// StoreAhead implements [queue.EarlyStorer].
func (p *publisher) StoreAhead(f *job.File, notice report.Notice) {
	key := notice.Run.StartedAt.UnixNano()
	if f.Ref() == p.ref && len(p.stored[key]) == 0 {
		p.stored[key] = p.alerts(f, nil).Store(notice)
	}
}

func (p *publisher) Notify(_ context.Context, f *job.File, notice report.Notice) {
	var env *execute.Env
	var targets []outbox.Target
	if run := notice.Run; run != nil && f.Ref() == p.ref {
		if run.Reason != policy.Lost {
			env = p.envs[run.ID]
		}
		targets = p.stored[run.StartedAt.UnixNano()]
		delete(p.envs, run.ID)
		delete(p.stored, run.StartedAt.UnixNano())
	}
	alerts := p.alerts(f, env)
	if len(targets) == 0 {
		targets = alerts.Store(notice)
	}
	if queue.PingsEnd(f, notice) {
		p.ping(func() { p.direct.PingEnd(p.pingCtx, alerts.Sender(), notice) })
	}
	if len(targets) > 0 {
		p.spawn(func() { alerts.SendNow(p.alertCtx, targets) })
	}
}

func (p *publisher) Publish(f *job.File, activity report.Activity) {
	p.direct.Log(f, activity)
	p.RefreshMetrics(f.MetricsFile)
}

func (p *publisher) RefreshMetrics(path string) {
	if path == "" {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stale[path] = true
	p.keepAt(&p.writing, p.writeMetrics)
}

// writeMetrics writes the stale files, and reports whether there were any. It is called with mu held.
func (p *publisher) writeMetrics() bool {
	paths := slices.Collect(maps.Keys(p.stale))
	clear(p.stale)
	if len(paths) == 0 {
		return false
	}
	p.mu.Unlock()
	defer p.mu.Lock()
	for _, path := range paths {
		p.direct.RefreshMetrics(path)
	}
	return true
}

// keepAt has one goroutine repeat work until there is none. It is called with mu held.
func (p *publisher) keepAt(busy *bool, work func() bool) {
	if *busy {
		return
	}
	*busy = true
	p.spawnLocked(func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		for more := true; more && p.pingCtx.Err() == nil; {
			more = work()
		}
		*busy = false
	})
}

// spawn starts a task that the runner stays for.
func (p *publisher) spawn(task func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.spawnLocked(task)
}

func (p *publisher) spawnLocked(task func()) {
	p.tasks++
	go func() {
		task()
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.tasks--; p.tasks == 0 {
			select {
			case p.drained <- struct{}{}:
			default:
			}
		}
	}()
}

func (p *publisher) Idle() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.tasks == 0
}

// HandOver gives an alert that is on its way a moment, since the queue unit would send it again.
func (p *publisher) HandOver() { p.flush(time.Second, 3*time.Second) }

// Close gives the tasks only what the scheduler allows a runner beyond its job's stop_timeout.
func (p *publisher) Close(ctx context.Context) {
	p.endListening()
	p.await(ctx)
	p.flush(3*time.Second, 3*time.Second)
}

// flush waits for the tasks, and cuts the alerts and the pings short after their graces.
func (p *publisher) flush(alertGrace, pingGrace time.Duration) {
	p.endListening()
	defer time.AfterFunc(alertGrace, p.cancelAlerts).Stop()
	defer time.AfterFunc(pingGrace, p.cancelAll).Stop()
	p.await(context.Background())
}

func (p *publisher) await(ctx context.Context) {
	for !p.Idle() && ctx.Err() == nil {
		select {
		case <-p.drained:
		case <-ctx.Done():
		}
	}
}
