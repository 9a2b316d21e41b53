package simulation

import (
	"context"
	"errors"
	"iter"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	host "github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/runner"
	"github.com/svcplan/svcplan/internal/run/store"
)

const project = "p"

var state = statedir.Local("/state")

// machine is the simulated host.
type machine struct {
	random *rand.Rand
	config config
	disk   *disk
	db     *database
	judge  *judge

	// real is the true time. The wall clock shows it with clockError added.
	real, bootedAt time.Time
	clockError     time.Duration
	boots          int
	zone           *time.Location

	processes []*process
	// current is the process that is running, or has run last.
	current *process
	// steps counts the accesses of all processes. They stop once it reaches stopAt.
	steps, stopAt int
	jobs          []*jobProcess
	// calm means that faults have stopped, and timersOff that no due time wakes anybody.
	calm, timersOff, shuttingDown bool
}

func (m *machine) wall() time.Time { return m.real.Add(m.clockError) }

// process is a runner, the queue unit or a command.
type process struct {
	*machine
	// unit is the id of its service, and "" for a command.
	unit   string
	kicked bool
	ctx    context.Context
	cancel context.CancelFunc

	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
	dead   bool

	// wakeAt is when it goes on. A poller also does when anything has changed.
	wakeAt  time.Time
	polling bool
	stretch time.Duration
	// awakeSince is the step at which it last woke, and so the oldest that its knowledge can be.
	awakeSince int
	events     []runner.Event
}

var errKilled = errors.New("killed")

func (m *machine) spawn(unit string, body func(*process, *queue.Queue)) *process {
	p := &process{machine: m, unit: unit, wakeAt: m.real, awakeSince: m.steps}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.resume, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		defer func() {
			if cause := recover(); cause != nil && !p.dead {
				m.judge.failf("%s panicked: %v\n%s", unit, cause, debug.Stack())
			}
		}()
		p.yield = yield
		machine := queue.Host{
			Disk: diskOf{m.disk, p}, Store: &store.Store{Database: m.db.connect(p)},
			Clock: p, Files: p, StopAbandoned: m.stopAbandoned,
		}
		q := queue.On(machine, state, scheduler{p: p}, func(error) {})
		defer q.Close()
		q.Publisher = workers{p}
		body(p, q)
	})
	m.processes = append(m.processes, p)
	return p
}

// step comes before each access to the disk or the store. There the process may be switched or killed.
func (p *process) step() {
	if p.dead {
		panic(errKilled)
	}
	p.steps++
	p.real = p.real.Add(time.Microsecond)
	if p.steps == p.stopAt || p.random.IntN(16) == 0 {
		p.pause(0)
	}
}

func (p *process) pause(d time.Duration) {
	p.wakeAt = p.real.Add(d)
	if !p.yield(struct{}{}) {
		panic(errKilled)
	}
}

// poll sleeps for d, or longer while nothing changes: looking again would find the same.
func (p *process) poll(d time.Duration) {
	p.stretch = min(max(4*p.stretch, 100*time.Millisecond), p.config.period/8)
	p.polling = true
	p.pause(max(d, p.stretch))
	p.polling = false
	p.awakeSince = p.steps
}

// changed wakes the pollers, but for the one that made the change.
func (m *machine) changed(by *process) {
	for _, p := range m.processes {
		if p.polling && p != by {
			p.wakeAt = m.real
		}
	}
}

func (m *machine) kill(p *process) {
	p.dead = true
	p.stop()
	m.exited(p)
}

func (m *machine) exited(p *process) {
	p.dead = true
	p.cancel()
	m.processes = slices.DeleteFunc(m.processes, func(other *process) bool { return other == p })
	m.disk.release(p)
	m.db.release(p)
	m.orphan(p)
	m.changed(p)
}

// run lets time pass, but stops after so many steps if that is not 0.
func (m *machine) run(d time.Duration, steps int) {
	m.stopAt = m.steps + steps
	for end := m.real.Add(d); m.judge.failure == ""; {
		next := m.schedule(end)
		var runnable []*process
		for _, p := range m.processes {
			if !p.wakeAt.After(m.real) {
				runnable = append(runnable, p)
			} else if p.wakeAt.Before(next) {
				next = p.wakeAt
			}
		}
		switch {
		case steps > 0 && m.steps >= m.stopAt:
			return
		case m.steps > 300_000:
			m.judge.failf("a process spins")
		case len(runnable) > 0:
			m.current = runnable[m.random.IntN(len(runnable))]
			if _, alive := m.current.resume(); !alive {
				m.exited(m.current)
			}
		case !m.real.Before(end):
			return
		default:
			m.pass(next.Sub(m.real))
		}
	}
}

func (m *machine) pass(d time.Duration) {
	const writeback = 30 * time.Second
	if m.real = m.real.Add(d); d >= writeback {
		m.disk.flush()
		m.db.flush()
	}
	m.judge.tick()
}

// cutPower ends everything, and loses some of what was not synced.
func (m *machine) cutPower() {
	for len(m.processes) > 0 {
		m.kill(m.processes[0])
	}
	for len(m.jobs) > 0 {
		m.endJob(m.jobs[0], store.Result{})
	}
	m.disk.cutPower(m.random)
	m.db.cutPower(m.random)
}

func (m *machine) shutDown() {
	m.shuttingDown = true
	for _, p := range m.processes {
		m.terminate(p)
	}
	m.run(20*time.Second, 0)
	m.disk.flush()
	m.db.flush()
	m.cutPower()
	m.shuttingDown = false
}

// The methods of [queue.Clock].

func (p *process) Now() policy.Instant {
	return policy.Instant{Wall: p.wall(), Boot: strconv.Itoa(p.boots), Uptime: p.real.Sub(p.bootedAt)}
}

func (p *process) Zone() *time.Location { return p.zone }

func (p *process) Startup(backends.Scope) host.Startup {
	return host.Startup{ID: strconv.Itoa(p.boots), At: p.bootedAt.Add(p.clockError)}
}

func (p *process) Sleep(ctx context.Context, d time.Duration) bool {
	if ctx.Err() == nil {
		p.poll(d)
	}
	return ctx.Err() == nil
}

func (p *process) Random(limit time.Duration) time.Duration {
	return time.Duration(p.random.Int64N(int64(max(limit, 1))))
}
