package simulation

import (
	"context"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/runner"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// scheduler is the [backends.Backend] of one process. Like systemd it starts no second
// instance of a unit, and takes every kick for a start by hand.
type scheduler struct {
	backends.Backend
	p *process
}

func (s scheduler) Kick(_ context.Context, refs ...backends.Ref) error {
	s.p.step()
	for _, ref := range refs {
		s.p.startUnit(ref.Service, true)
	}
	return nil
}

func (s scheduler) StartedByHand(context.Context, backends.Ref) bool { return s.p.kicked }

func (m *machine) unit(id string) *process {
	if i := slices.IndexFunc(m.processes, func(p *process) bool { return p.unit == id }); i >= 0 {
		return m.processes[i]
	}
	return nil
}

func (m *machine) startUnit(id string, kicked bool) {
	if m.unit(id) != nil || m.shuttingDown {
		return
	}
	p := m.spawn(id, func(p *process, q *queue.Queue) {
		backendOf := func(*job.File) (backends.Backend, error) { return q.Backend, nil }
		if id == backends.QueueKeeper {
			runner.WatchQueueOn(p.ctx, q, project, backendOf)
		} else if f, err := q.Job(ref(id)); err == nil {
			_ = runner.RunOn(p.ctx, q, workers{p}, f, 0) // it fails when the job does
		}
		p.pause(5 * time.Millisecond) // a unit that is just exiting
	})
	p.kicked = kicked
}

// terminate is SIGTERM.
func (m *machine) terminate(p *process) {
	p.cancel()
	for _, j := range m.jobs {
		if j.runner == p {
			j.stop(policy.Refuse(policy.Stopped, "it was stopped"), m.real)
		}
	}
	m.changed(nil)
}

func (m *machine) boot() {
	m.boots++
	m.bootedAt = m.real.Add(-time.Second)
	m.startUnit(backends.QueueKeeper, false)
	for _, f := range m.config.installed() {
		atStartup := func(s schema.Schedule) bool { return s.RunOnStartup || s.Watch != nil }
		if slices.ContainsFunc(f.Service.Schedule, atStartup) {
			m.startUnit(f.Service.ID, false)
		}
	}
}

// schedule fires the timers and ends the jobs whose time has come. It returns when the next does, or else end.
func (m *machine) schedule(end time.Time) (next time.Time) {
	next = end
	for _, j := range slices.Clone(m.jobs) {
		if !j.endsAt.After(m.real) {
			m.endJob(j, j.result)
		} else if j.endsAt.Before(next) {
			next = j.endsAt
		}
	}
	for _, f := range m.config.installed() {
		if at := m.fire(f); !at.IsZero() && at.Before(next) {
			next = at
		}
	}
	for _, s := range m.config.services {
		if m.disk.files[s.wakeFile] != nil || m.disk.files[s.lookFile()] != nil {
			m.startUnit(backends.QueueKeeper, false)
		}
	}
	return next
}

// fire is a persistent timer, which knows when it last fired. It returns the true time at which it will next.
func (m *machine) fire(f *job.File) time.Time {
	id, now := f.Service.ID, m.wall()
	times := m.config.times(id, m.zone)
	if times == nil || !f.Service.Enabled || m.shuttingDown {
		return time.Time{}
	}
	timer := &m.config.service(id).timer
	if timer.last.IsZero() || timer.last.After(now) || m.timersOff {
		timer.last, timer.zone = now, nil
	}
	if m.timersOff {
		return time.Time{}
	}
	if timer.zone != m.zone {
		timer.next, timer.zone = times.Next(timer.last), m.zone
	}
	if !timer.next.IsZero() && !timer.next.After(now) {
		m.judge.woken(f)
		timer.last, timer.next = now, times.Next(now)
		if p := m.unit(id); p != nil && p.polling {
			p.wakeAt = m.real // by its own clock
		}
		m.startUnit(id, false)
	}
	if timer.next.IsZero() {
		return time.Time{}
	}
	return timer.next.Add(-m.clockError)
}

type timer struct {
	last, next time.Time
	// zone is the one that next was worked out in.
	zone *time.Location
}

// jobProcess is a run's command, or else a check of its conditions.
type jobProcess struct {
	// runner is nil once that has died.
	runner *process
	// launch is nil for a check.
	launch *launch
	key    store.Key
	endsAt time.Time
	result store.Result
	traced bool
}

func (j *jobProcess) stop(why *policy.Refusal, now time.Time) {
	j.result = store.ResultOf(store.Cancelled, why)
	j.endsAt = now.Add(time.Second)
}

func (m *machine) endJob(j *jobProcess, result store.Result) {
	m.jobs = slices.DeleteFunc(m.jobs, func(other *jobProcess) bool { return other == j })
	if result.ErrorCode == slowDown {
		result.RetryAfter = m.wall().Add(5 * time.Minute)
	}
	var event runner.Event = runner.Ended{Run: j.key, Report: execute.Report{Result: result}}
	switch {
	case j.launch != nil:
		m.judge.ended(j.launch, result, j.runner != nil)
	case j.runner != nil && m.config.service(j.runner.unit).conditionFails:
		event = runner.Checked{Refusal: policy.Refuse(policy.Condition, "it does not hold")}
	default:
		event = runner.Checked{}
	}
	if p := j.runner; p != nil {
		p.events = append(p.events, event)
		if p.polling {
			p.wakeAt = m.real
		}
	}
}

// orphan leaves a dead runner's jobs running, if a trace leads to them.
func (m *machine) orphan(p *process) {
	for _, j := range slices.Clone(m.jobs) {
		if j.runner != p {
			continue
		}
		if j.runner = nil; !j.traced {
			m.endJob(j, store.Result{})
		}
	}
}

func (m *machine) stopAbandoned(f *job.File, _ store.Trace) {
	for _, j := range slices.Clone(m.jobs) {
		if j.runner == nil && j.launch.run.Ref == f.Ref() {
			m.endJob(j, store.Result{})
		}
	}
}

// workers are the [runner.Workers] of one process. They publish nothing.
type workers struct{ p *process }

func (workers) Publish(*job.File, report.Activity)               {}
func (workers) RefreshMetrics(string)                            {}
func (workers) Notify(context.Context, *job.File, report.Notice) {}
func (workers) Open(*job.File)                                   {}
func (workers) Idle() bool                                       { return true }
func (workers) ShowStatus(string)                                {}
func (workers) Note(store.ID, string)                            {}
func (workers) HandOver()                                        {}
func (workers) Close(context.Context)                            {}

func (w workers) Check(context.Context, *job.File) {
	m := w.p.machine
	m.jobs = append(m.jobs, &jobProcess{runner: w.p, endsAt: m.real.Add(w.p.Random(10 * time.Second))})
}

func (w workers) Launch(ctx context.Context, f *job.File, key store.Key, run store.Run, _ bool) {
	p := w.p
	p.step()
	j := &jobProcess{runner: p, key: key, launch: p.judge.launched(p, f, run)}
	j.endsAt, j.result = p.config.service(p.unit).behave(p.machine)
	p.jobs = append(p.jobs, j)
	if ctx.Err() != nil {
		j.stop(policy.Refuse(policy.Stopped, "it was stopped"), p.real)
	}
	j.traced = store.DirOn(diskOf{p.disk, p}, state, f.Ref()).SaveTrace(run.ID, store.Trace{}) == nil
}

func (w workers) Interrupt(key store.Key, why *policy.Refusal) {
	for _, j := range w.p.jobs {
		if j.runner == w.p && j.launch != nil && j.key == key {
			j.stop(why, w.p.real)
		}
	}
}

func (w workers) Wait(ctx context.Context, timeout time.Duration) runner.Event {
	p := w.p
	if len(p.events) == 0 && ctx.Err() == nil {
		p.poll(timeout)
	}
	if len(p.events) == 0 {
		return nil
	}
	event := p.events[0]
	p.events, p.stretch = p.events[1:], 0
	return event
}
