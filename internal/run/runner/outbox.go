package runner

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// outbox is the [queue.Publisher] of a runner. Notifications go out in order, and
// beside them the metrics are written, so that neither waits for the other.
type outbox struct {
	direct queue.Direct
	dir    store.Dir
	// envs are those of the runs that have yet to be notified of. They have the secrets.
	envs map[store.ID]*execute.Env
	// drained gets a value when a sender has run out of work.
	drained chan struct{}

	mu sync.Mutex
	// messages are yet to be delivered. The first may be on its way.
	messages []message
	// stale has the metrics files that are to be written.
	stale            map[string]bool
	sending, writing bool
	senders          sync.WaitGroup
	ctx              context.Context
	cancel           context.CancelFunc
}

// message is a notice, or else the ping of a run's start.
type message struct {
	Notice report.Notice `json:"notice"`
	Start  bool          `json:"start,omitempty"`

	file *job.File
	env  *execute.Env
}

func newOutbox(direct queue.Direct, dir store.Dir) *outbox {
	o := &outbox{
		direct: direct, dir: dir, drained: make(chan struct{}, 1),
		envs: map[store.ID]*execute.Env{}, stale: map[string]bool{},
	}
	o.ctx, o.cancel = context.WithCancel(context.Background())
	return o
}

func (o *outbox) Open(f *job.File) {
	messages, err := store.TakeOutbox[message](o.dir)
	o.direct.Warn(err)
	for _, m := range messages {
		m.file = f
		o.send(m)
	}
}

// started pings the start of a run, with a copy of its environment since the run may change that.
func (o *outbox) started(f *job.File, env *execute.Env, run store.Run) {
	o.envs[run.ID] = env
	if f.Service.PingURL != "" {
		o.send(message{Notice: report.Notice{Run: &run}, Start: true, file: f, env: env.Clone()})
	}
}

func (o *outbox) Notify(_ context.Context, f *job.File, notice report.Notice) {
	m := message{Notice: notice, file: f}
	if run := notice.Run; run != nil && run.Reason != policy.Lost {
		m.env = o.envs[run.ID]
		delete(o.envs, run.ID)
	}
	if len(f.Service.Notify) > 0 || f.Service.PingURL != "" {
		o.send(m)
	}
}

func (o *outbox) send(m message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.messages = append(o.messages, m)
	o.keepAt(&o.sending, o.sendFirst)
}

// sendFirst delivers the first message, and reports whether there was one. It is called with mu held.
func (o *outbox) sendFirst() bool {
	if len(o.messages) == 0 {
		return false
	}
	m := o.messages[0]
	o.mu.Unlock()
	o.deliver(m)
	o.mu.Lock()
	if o.ctx.Err() == nil {
		o.messages = o.messages[1:]
	}
	return true
}

func (o *outbox) deliver(m message) {
	if !m.Start {
		o.direct.Send(o.ctx, m.file, m.env, m.Notice)
		return
	}
	if m.env == nil {
		m.env = execute.Prepare(o.ctx, m.file, execute.Installed(m.file))
	}
	err := report.Sender{Ref: m.file.Ref(), Service: &m.file.Service, Env: m.env}.PingStart(o.ctx, m.Notice.Run.ID)
	o.direct.LogDeliveryError(m.file, m.env, m.Notice.Run, err)
}

func (o *outbox) Publish(f *job.File, activity report.Activity) {
	o.direct.Log(f, activity)
	o.RefreshMetrics(f.MetricsFile)
}

func (o *outbox) RefreshMetrics(path string) {
	if path == "" {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.stale[path] = true
	o.keepAt(&o.writing, o.writeMetrics)
}

// writeMetrics writes the stale files, and reports whether there were any. It is called with mu held.
func (o *outbox) writeMetrics() bool {
	paths := slices.Collect(maps.Keys(o.stale))
	clear(o.stale)
	if len(paths) == 0 {
		return false
	}
	o.mu.Unlock()
	defer o.mu.Lock()
	for _, path := range paths {
		o.direct.RefreshMetrics(path)
	}
	return true
}

// keepAt has one goroutine repeat work until there is none. It is called with mu held.
func (o *outbox) keepAt(busy *bool, work func() bool) {
	if *busy {
		return
	}
	*busy = true
	o.senders.Go(func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		for more := true; more && o.ctx.Err() == nil; {
			more = work()
		}
		*busy = false
		select {
		case o.drained <- struct{}{}:
		default:
		}
	})
}

func (o *outbox) Idle() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return !o.sending && !o.writing
}

// HandOver gives the message that is on its way a moment, since the next runner would send it again.
func (o *outbox) HandOver() { o.flush(time.Second) }

// Close gives the messages only what the scheduler allows a runner beyond its job's stop_timeout.
func (o *outbox) Close(ctx context.Context) {
	for !o.Idle() && ctx.Err() == nil {
		select {
		case <-o.drained:
		case <-ctx.Done():
		}
	}
	if !o.Idle() {
		o.flush(3 * time.Second)
	}
}

// flush stops sending after the grace, and leaves what is not out by then to the next runner.
func (o *outbox) flush(grace time.Duration) {
	timer := time.AfterFunc(grace, o.cancel)
	defer timer.Stop()
	o.senders.Wait()
	// The messages of a service that this runner recovered for have no file here to go with.
	left := slices.DeleteFunc(o.messages, func(m message) bool { return o.direct.Dir(m.file.Ref()) != o.dir })
	o.messages = nil
	if len(left) > 0 {
		o.direct.Warn(cmp.Or(store.SaveOutbox(o.dir, left), o.dir.SetWakeRequested(true)))
	}
}
