package simulation

import (
	"context"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

const watchLine = `schedule { watch = ["/inbox"] }`

// inbox is the folder that a service watches.
type inbox struct {
	changes int
	// hidden means that the runner, unlike the queue unit, finds nothing there. looks counts its tries.
	hidden bool
	looks  int
	// The last change was at this step, and these times by the true clock and the wall clock.
	step       int
	real, wall time.Time
}

func (s *service) watches() bool { return slices.Contains(s.lines, watchLine) }

func (s *service) lookFile() string {
	return filepath.Join(filepath.Dir(s.wakeFile), store.SecondLookPrefix+s.id)
}

// changeFiles wakes the unit as a path unit does: not at all if it is active.
func (m *machine) changeFiles(s *service, _ int) string {
	if !s.watches() {
		return "nothing happens"
	}
	s.inbox.changes++
	s.inbox.step, s.inbox.real, s.inbox.wall = m.steps, m.real, m.wall()
	if !s.removed && !s.disabled {
		m.startUnit(s.id, false)
	}
	return "a change to the files of " + s.id
}

// The methods of [queue.Files].

func (p *process) Stamp(_ context.Context, f *job.File, _ string, _ bool) filestamp.Stamp {
	p.step()
	box := &p.config.service(f.Service.ID).inbox
	if box.hidden && p.unit == f.Service.ID {
		box.looks++
		return filestamp.Stamp{Missing: true}
	}
	stamp := strconv.Itoa(box.changes)
	return filestamp.Stamp{All: stamp, Top: stamp, Touched: box.wall}
}

func (p *process) Content(context.Context, *job.File, string) (string, error) {
	panic("the simulation has no daemons")
}

func (j *judge) watchRuns(id string) (launches []*launch) {
	for _, l := range j.launches {
		if l.run.Service == id && l.run.Cause == store.ByWatch {
			launches = append(launches, l)
		}
	}
	return launches
}

// changesAreDealtWith follows a boot. No change has had two runs, and the last has a record of one.
func (j *judge) changesAreDealtWith() {
	for _, s := range j.config.services {
		if runs := len(j.watchRuns(s.id)); runs > s.inbox.changes && !j.of(s.id).forgot {
			j.failf("%s ran %d times for %d changes", s.id, runs, s.inbox.changes)
		}
		dealtWith := slices.ContainsFunc(j.records, func(r record) bool {
			// A run that other services keep from starting is tried again at each wake-up.
			counts := !r.StartedAt.IsZero() || r.Reason == policy.Dependency || r.Reason == policy.Conflict
			return r.Service == s.id && r.step > s.inbox.step && (r.Cause == store.ByWatch && counts || r.Repeats > 0)
		})
		inForce := !s.removed && !s.disabled && s.inbox.real.After(s.realSince) && !j.clockWasWrong
		if inForce && !dealtWith {
			j.failf("the files of %s changed at %s, and it has not run", s.id, s.inbox.real.Format(time.DateTime))
		}
	}
}

// watching returns a machine at rest with one job, which nothing but a change wakes.
func watching() (*machine, *service) {
	s := &service{id: "a", lines: []string{watchLine}, longest: time.Second}
	s.times = map[*time.Location]schedule.Times{}
	s.wakeFile = filepath.Join(state.Project(project).Wake(), s.id)
	m := &machine{random: rand.New(rand.NewPCG(1, 3)), disk: newDisk(), zone: time.UTC, real: start, timersOff: true}
	m.config = config{period: 8 * time.Second, services: []*service{s}}
	m.db = &database{machine: m, commits: []*tables{newTables()}}
	m.judge = newJudge(m)
	m.install()
	m.boot()
	m.run(time.Minute, 0)
	return m, s
}

func TestAChangeAtAnyMomentGivesARun(t *testing.T) {
	t.Parallel()
	for steps, resting := 1, false; !resting; steps++ {
		m, s := watching()
		m.changeFiles(s, 0)
		m.run(time.Minute, steps)
		resting = len(m.processes) == 0
		m.changeFiles(s, 0)
		m.run(time.Minute, 0)
		runs := m.judge.watchRuns(s.id)
		found := len(runs) > 0 && runs[len(runs)-1].began > s.inbox.step
		if !found || len(runs) > 2 || len(m.processes) > 0 || m.judge.failure != "" {
			t.Fatalf("a second change after %d steps gave %d runs, and left %d processes. %s",
				steps, len(runs), len(m.processes), m.judge.failure)
		}
		m.cutPower()
	}
}

func TestABurstIsOneRunOnceItHasSettled(t *testing.T) {
	t.Parallel()
	m, s := watching()
	defer m.cutPower()
	for range 50 {
		m.changeFiles(s, 0)
		m.run(job.DefaultSettle-100*time.Millisecond, 0)
	}
	if runs := m.judge.watchRuns(s.id); len(runs) > 0 {
		t.Fatalf("%s started during the burst", describe(&runs[0].run))
	}
	if m.run(time.Minute, 0); len(m.judge.watchRuns(s.id)) != 1 {
		t.Errorf("it gave %d runs", len(m.judge.watchRuns(s.id)))
	}
}

func TestAConfinedRunnerIsNotWokenForEver(t *testing.T) {
	t.Parallel()
	m, s := watching()
	defer m.cutPower()
	s.inbox.hidden = true
	m.changeFiles(s, 0)
	m.run(time.Minute, 0)
	s.inbox.looks = 0
	m.startUnit(s.id, false) // a poll, which a new queue unit follows
	if m.run(time.Minute, 0); s.inbox.looks != 1 {
		t.Errorf("one wake-up has led to %d looks", s.inbox.looks)
	}
}

func TestAJobThatSetsItselfOffIsSlowedDown(t *testing.T) {
	t.Parallel()
	m, s := watching()
	defer m.cutPower()
	s.longest = time.Hour // its runs are ended below
	m.changeFiles(s, 0)
	for end := m.real.Add(10 * time.Minute); m.real.Before(end); m.run(time.Second, 0) {
		if len(m.jobs) > 0 {
			m.changeFiles(s, 0)
			m.endJob(m.jobs[0], store.Result{Outcome: store.Success})
		}
	}
	if runs := len(m.judge.watchRuns(s.id)); runs < 15 || runs > 20 {
		t.Errorf("%d runs in ten minutes, and not ten and then one a minute. %s", runs, m.judge.failure)
	}
}
