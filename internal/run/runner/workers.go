package runner

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/journal"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Workers do all that takes a runner time, so that its loop is never held up. Their
// methods return at once, unless they say otherwise.
type Workers interface {
	queue.Publisher

	// Open begins to take up what others have left for the runner to send.
	Open(*job.File)
	// Check looks at the job's conditions and reads its secrets. A [Checked] follows.
	Check(context.Context, *job.File)
	// Launch starts a run, with what the last check has read if it is checked. An [Ended] follows.
	Launch(_ context.Context, _ *job.File, _ store.Key, _ store.Run, checked bool)
	Interrupt(_ store.Key, why *policy.Refusal)
	// Wait returns the next event, or nil after the timeout, once ctx ends, or when Idle becomes true.
	Wait(_ context.Context, timeout time.Duration) Event
	// Idle reports whether all is published, and what commands left running has had its time.
	Idle() bool
	// ShowStatus gives the scheduler a few words on the service, where it can show them.
	ShowStatus(text string)
	// Note writes to the log of a run that has not started, and shows the same as the status.
	Note(_ store.ID, text string)
	// HandOver leaves the alerts that have yet to go out to the queue unit.
	HandOver()
	// Close waits until Idle, but only briefly once ctx has ended. It then ends what is left running.
	Close(context.Context)
}

// Event is a [Checked], [Spawned], [Health] or [Ended].
type Event interface{ event() }

// Checked has the condition that does not hold, if any.
type Checked struct{ Refusal *policy.Refusal }

// Spawned has the id of a daemon's process, and what it has read.
type Spawned struct {
	PID    int
	Inputs store.Inputs
}

// Health says that a daemon is up, or else why it is unhealthy.
type Health struct{ Trouble string }

// Ended is the end of a run.
type Ended struct {
	Run    store.Key
	Report execute.Report
}

func (Checked) event() {}
func (Spawned) event() {}
func (Health) event()  {}
func (Ended) event()   {}

// workers are the real [Workers]: goroutines and processes.
type workers struct {
	*publisher
	ref     backends.Ref
	journal *journal.Journal
	dir     store.Dir
	log     *logs.File
	events  chan Event
	// alivePeriod is the time between the pings of a healthy daemon.
	alivePeriod time.Duration
	// checked is the environment that the last check has read. It is set before its event is sent.
	checked *execute.Env
	cancels map[store.Key]context.CancelCauseFunc
}

func newWorkers(q *queue.Queue, ref backends.Ref, journal *journal.Journal) *workers {
	return &workers{
		publisher: newPublisher(q, ref),
		ref:       ref, journal: journal, dir: q.Dir(ref), log: logs.NewFile(q.LogPath(ref), q.Warn),
		events: make(chan Event, 16), cancels: map[store.Key]context.CancelCauseFunc{},
	}
}

func (w *workers) Check(ctx context.Context, f *job.File) {
	go func() {
		env, refusal := execute.Check(ctx, f, execute.Installed(f))
		w.checked = env
		w.events <- Checked{refusal}
	}()
}

func (w *workers) Launch(ctx context.Context, f *job.File, key store.Key, run store.Run, checked bool) {
	var env *execute.Env
	if checked {
		env = w.checked
	} else {
		env = execute.Prepare(ctx, f, execute.Installed(f)) // it runs no command
	}
	w.started(f, env, run.ID)
	if f.Service.ConditionWait() > 0 {
		w.ShowStatus("running") // and no longer waiting
	}
	ctx, cancel := context.WithCancelCause(ctx)
	w.cancels[key] = cancel

	invocation := execute.Invocation{Run: &run, Log: w.log.Add}
	if f.Journal {
		invocation.Log = func(lines []logs.Line) {
			w.log.Add(lines)
			w.journal.Output(lines)
		}
	}
	invocation.Started = func(tree process.Trace, scratch string) {
		w.direct.Warn(w.dir.SaveTrace(run.ID, store.Trace{Tree: tree, Scratch: scratch}))
		if f.Service.Continuous() {
			w.events <- Spawned{tree.PID, env.Inputs()}
		}
	}
	if f.Service.Continuous() {
		setHealthy := func(bool) {}
		if f.Service.PingURL != "" {
			setHealthy = w.pingWhileHealthy(ctx, w.alerts(f, env.Clone()).Sender(), run.ID, w.alivePeriod)
		}
		invocation.Health = func(err error) {
			setHealthy(err == nil)
			var health Health
			if err != nil {
				health.Trouble = env.Mask(err.Error())
			}
			w.events <- health
		}
	}
	go func() {
		report := env.Run(ctx, invocation)
		cancel(nil) // no ping of a healthy daemon may follow that of its end
		w.announce(f, run.ID, report)
		w.events <- Ended{key, report}
	}()
}

// announce tells the journal of a run's end at once, whether or not the store can record it.
func (w *workers) announce(f *job.File, id store.ID, report execute.Report) {
	if f.Journal {
		report.Output = nil // it is there already
	}
	w.journal.Ended(id, report.Result, report.Output)
	if !f.Service.Continuous() {
		w.showLastRun(report.Result)
	}
}

// Publish also tells the journal of the runs that end without a process of this runner's.
func (w *workers) Publish(f *job.File, activity report.Activity) {
	w.publisher.Publish(f, activity)
	if run := activity.Run; run != nil && run.Ref == w.ref && (run.StartedAt.IsZero() || run.Reason == policy.Lost) {
		w.journal.Ended(run.ID, run.Result, nil)
	}
}

func (w *workers) ShowStatus(text string) { w.journal.SetStatus(text) }

func (w *workers) Note(run store.ID, text string) {
	w.log.Add([]logs.Line{{Time: time.Now(), Run: run.String(), Note: true, Text: text}})
	w.ShowStatus(text)
}

func (w *workers) showLastRun(result store.Result) { w.ShowStatus("last run: " + result.Describe()) }

func (w *workers) Interrupt(key store.Key, why *policy.Refusal) {
	if cancel := w.cancels[key]; cancel != nil {
		cancel(why)
	}
}

func (w *workers) Idle() bool { return w.publisher.Idle() && !process.Lingering() }

func (w *workers) Close(ctx context.Context) {
	w.publisher.Close(ctx)
	process.EndLeftovers(ctx)
}

func (w *workers) Wait(ctx context.Context, timeout time.Duration) Event {
	select {
	case event := <-w.events:
		if ended, ok := event.(Ended); ok {
			delete(w.cancels, ended.Run)
		}
		return event
	case <-w.drained:
	case <-time.After(timeout):
	case <-ctx.Done():
	}
	return nil
}
