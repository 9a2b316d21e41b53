package simulation

import (
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// command runs as a process of its own, beside the runners.
func (m *machine) command(body func(*process, *queue.Queue)) { m.spawn("", body) }

// operate is a command on a service. Two of them on one service do not overlap, so that the judge can tell their order.
func (m *machine) operate(s *service, what string, body func(*process, operate.Operator, *watched)) string {
	w := m.judge.of(s.id)
	if w.operator != nil && !w.operator.dead || s.removed {
		return "nothing happens"
	}
	w.operator = m.spawn("", func(p *process, q *queue.Queue) { body(p, operate.Operator{Queue: q}, w) })
	return what + " " + s.id
}

func (m *machine) trigger(s *service, choice int) string {
	request := store.Request{Args: []string{m.judge.newArgument()}, Caller: []string{"", "x", "y"}[choice%3]}
	request.IgnoreBackoff = choice%5 == 0
	return m.operate(s, "trigger", func(p *process, o operate.Operator, w *watched) {
		w.stoppedSince = 0
		_, _ = o.Trigger(p.ctx, ref(s.id), request) // the judge sees what is stored
	})
}

func (m *machine) emit(*service, int) string {
	request := store.Request{Event: "go", Args: []string{m.judge.newArgument()}}
	m.command(func(p *process, q *queue.Queue) { _, _ = q.Emit(p.ctx, project, request) })
	return "emit"
}

func (m *machine) cancelOldest(s *service, _ int) string {
	return m.operate(s, "cancel a run of", func(p *process, o operate.Operator, _ *watched) {
		runs, _ := o.Store.ActiveByService()
		if i := slices.IndexFunc(runs[ref(s.id)], (*store.Run).Waiting); i >= 0 {
			_, _ = o.Cancel(p.ctx, runs[ref(s.id)][i].ID.String())
		}
	})
}

func (m *machine) pauseOrResume(s *service, choice int) string {
	if m.judge.of(s.id).pausedSince > 0 || choice%4 == 0 {
		return m.resume(s)
	}
	return m.operate(s, "pause", func(p *process, o operate.Operator, w *watched) {
		w.everHeld = true
		if _, err := o.Pause(p.ctx, []backends.Ref{ref(s.id)}, ""); err == nil {
			w.pausedSince = p.steps
		}
	})
}

func (m *machine) resume(s *service) string {
	return m.operate(s, "resume", func(p *process, o operate.Operator, w *watched) {
		w.pausedSince = 0
		_, _ = o.Resume(p.ctx, []backends.Ref{ref(s.id)}, "")
	})
}

func (m *machine) stopOrStart(s *service, _ int) string {
	if m.judge.of(s.id).stoppedSince > 0 {
		return m.start(s)
	}
	return m.operate(s, "stop", func(p *process, o operate.Operator, w *watched) {
		w.everHeld = true
		if o.Dir(ref(s.id)).SetStopped(true) == nil {
			w.stoppedSince = p.steps
			_ = o.Drain(p.ctx, ref(s.id), store.Cancelled, policy.Refuse(policy.Stopped, "it was stopped"))
		}
	})
}

func (m *machine) start(s *service) string {
	return m.operate(s, "start", func(_ *process, o operate.Operator, w *watched) {
		w.stoppedSince = 0
		_ = o.Dir(ref(s.id)).SetStopped(false)
	})
}

// apply holds the project's lock for a while, and changes one service.
func (m *machine) apply(s *service, choice int) string {
	what, change := "new limits for", func() { s.nice++ }
	last := m.config.services[len(m.config.services)-1] // which no other names
	switch {
	case m.disk.room != plenty:
		return "nothing happens"
	case choice%4 == 0 && !s.removed:
		what, change = "enabled changes for", func() { s.disabled, s.since = !s.disabled, time.Time{} }
	case choice%4 == 1:
		s = last
		what, change = "removal or return of", func() { s.removed, s.since = !s.removed, time.Time{} }
	}
	m.command(func(p *process, q *queue.Queue) {
		unlock, err := q.Disk.Lock(state.Project(project).ApplyLock())
		if err != nil {
			return
		}
		defer unlock()
		p.pause(time.Duration(choice%3) * m.config.period / 8)
		change()
		m.judge.applied(s)
		m.install()
		appliedAt := m.wall()
		if last.removed {
			_ = q.Forget(p.ctx, ref(last.id))
		}
		_ = q.Prepare(p.ctx, project, appliedAt)
	})
	return "apply: " + what + " " + s.id
}

func (m *machine) repair(_ *service, choice int) string {
	if !m.db.corrupt {
		return "nothing needs a repair"
	}
	damaged, readable := m.db.replace(), choice%2 == 0
	m.judge.storeReplaced()
	if !readable {
		damaged.Close()
		damaged = &store.Store{Database: newTables()}
	}
	m.command(func(p *process, q *queue.Queue) {
		defer damaged.Close()
		_, _ = q.Salvage(p.ctx, damaged)
	})
	return fmt.Sprintf("repair (the queue can be read: %v)", readable)
}

func (m *machine) reboot(_ *service, choice int) string {
	how := "a power cut"
	for _, p := range m.processes {
		m.judge.killed(p)
	}
	if choice%3 == 0 {
		how = "a shutdown"
		m.shutDown()
	} else {
		m.cutPower()
	}
	off := []time.Duration{time.Minute, m.config.period / 2, 2 * m.config.period}[choice/3%3]
	m.judge.away(off)
	m.real = m.real.Add(off)
	told := fmt.Sprintf("%s, and a boot %s later", how, off)
	if choice/9%3 == 0 {
		told += ", at which " + m.stepClock(nil, choice/27)
	}
	m.boot()
	return told
}

func (m *machine) stepClock(_ *service, choice int) string {
	const year = 365 * 24 * time.Hour
	m.judge.clockChanged, m.judge.clockWasWrong = true, true
	if m.clockError != 0 {
		m.clockError = 0
		return "the clock is corrected"
	}
	period := m.config.period
	m.clockError = []time.Duration{4 * year, -25 * year, 3 * period, -3 * period, period / 3, -period / 3}[choice%6]
	return fmt.Sprintf("the clock is wrong by %s", m.clockError)
}
