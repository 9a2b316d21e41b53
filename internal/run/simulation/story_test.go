package simulation

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/testutil/sample"
)

// story is what happens to a machine. The seed also draws its configuration, and how its processes interleave.
type story struct {
	seed   uint64
	events []event
}

// event is one thing that happens, after some time has passed.
type event struct {
	// after is that time. If steps is not 0, the event comes sooner: once processes have taken so many.
	after time.Duration
	steps int
	what  string
	// service and choice are taken modulo what there is.
	service, choice int
}

// happenings are what an event can be, with its weight. Each returns what it did, in words.
var happenings = map[string]struct {
	weight int
	happen func(m *machine, s *service, choice int) string
}{
	"nothing": {4, func(*machine, *service, int) string { return "time passes" }},
	"trigger": {6, (*machine).trigger},
	"emit":    {5, (*machine).emit},
	"change":  {8, (*machine).changeFiles},
	"cancel":  {1, (*machine).cancelOldest},
	"pause":   {2, (*machine).pauseOrResume},
	"stop":    {1, (*machine).stopOrStart},
	"apply":   {2, (*machine).apply},
	"repair":  {2, (*machine).repair},

	"condition": {2, func(m *machine, s *service, _ int) string {
		s.conditionFails = !s.conditionFails
		m.judge.of(s.id).conditionChanged = m.real
		return fmt.Sprintf("the condition of %s fails: %v", s.id, s.conditionFails)
	}},
	"wake": {2, func(m *machine, s *service, _ int) string {
		m.startUnit(s.id, false)
		return "a spare wake-up of " + s.id
	}},
	"kill": {6, func(m *machine, s *service, choice int) string {
		p := m.unit(s.id)
		if choice%2 == 0 && m.current != nil && !m.current.dead {
			p = m.current
		}
		if p == nil {
			return "nothing is there to kill"
		}
		m.judge.killed(p)
		m.kill(p)
		return "SIGKILL of " + cmp.Or(p.unit, "a command")
	}},
	"terminate": {2, func(m *machine, _ *service, _ int) string {
		for _, p := range m.processes {
			m.terminate(p)
		}
		return "systemctl stop of every unit"
	}},
	"reboot": {4, (*machine).reboot},
	"suspend": {1, func(m *machine, _ *service, choice int) string {
		d := time.Duration(1+choice%4) * m.config.period / 2
		for _, j := range m.jobs {
			j.endsAt = j.endsAt.Add(d)
		}
		m.judge.away(d)
		m.real = m.real.Add(d)
		m.judge.suspendedAt = m.steps
		return "asleep for " + d.String()
	}},
	"clock": {3, (*machine).stepClock},
	"zone": {2, func(m *machine, _ *service, choice int) string {
		m.zone = zones[choice%len(zones)]
		m.judge.clockChanged = true
		return "the zone becomes " + m.zone.String()
	}},
	"full": {4, func(m *machine, _ *service, choice int) string {
		if m.disk.room != plenty {
			m.disk.room = plenty
			return "the disk has room again"
		}
		m.disk.room, m.db.unreadableWhenFull = []room{noBlocks, noBlocks, noInodes}[choice%3], choice%4 > 0
		return fmt.Sprintf("the disk is full (of inodes too: %v)", m.disk.room == noInodes)
	}},
	"lock": {2, func(m *machine, _ *service, _ int) string {
		m.db.locked = !m.db.locked
		return fmt.Sprintf("the store is locked: %v", m.db.locked)
	}},
	"corrupt": {2, func(m *machine, _ *service, _ int) string {
		m.db.corrupt = true
		return "the store is corrupt"
	}},
}

var start = time.Date(2027, 3, 1, 11, 3, 7, 0, time.UTC)

var zones = []*time.Location{
	time.UTC, time.FixedZone("UTC+1", 3600), time.FixedZone("UTC-1", -3600), time.FixedZone("UTC+9", 9*3600),
}

func drawStory(seed uint64) story {
	random := rand.New(rand.NewPCG(seed, 1))
	period := drawConfig(rand.New(rand.NewPCG(seed, 2))).period
	// Each story leaves out some kinds of event, so that the others meet more often.
	var kinds []string
	for _, what := range slices.Sorted(maps.Keys(happenings)) {
		if what == "nothing" || random.IntN(3) > 0 {
			kinds = append(kinds, slices.Repeat([]string{what}, happenings[what].weight)...)
		}
	}
	s := story{seed: seed}
	for range 5 + random.IntN(25) {
		e := event{what: pick(random, kinds...), service: random.IntN(12), choice: random.IntN(120)}
		e.after = pick(random, 0, time.Second, period/20, period/4, period)
		if random.IntN(2) == 0 {
			e.after, e.steps = period, 1+random.IntN(pick(random, 40, 150, 400))
		}
		s.events = append(s.events, e)
	}
	return s
}

// play returns the promise that the story breaks, or "", and its events in words.
func (s story) play(sqliteDir string) (failure, told string, _ *judge) {
	m := &machine{random: rand.New(rand.NewPCG(s.seed, 3)), disk: newDisk(), zone: time.UTC}
	m.config = drawConfig(rand.New(rand.NewPCG(s.seed, 2)))
	m.db = &database{machine: m, sqliteDir: sqliteDir, commits: []*tables{newTables()}}
	m.judge = newJudge(m)
	m.real = start
	defer m.cutPower()
	told = m.config.String()
	if s.seed%8 == 0 {
		told += "at the install, " + m.stepClock(nil, int(s.seed/8)) + "\n"
	}
	m.install()
	m.boot()
	m.command(func(p *process, q *queue.Queue) { _ = q.Prepare(p.ctx, project, m.config.services[0].since) })
	m.run(time.Minute, 0)

	for _, e := range s.events {
		m.run(e.after, e.steps)
		if m.judge.failure != "" {
			break
		}
		at := m.real.Format("Jan 2 15:04:05.000000")
		if e.what != "nothing" {
			m.judge.disturbed()
		}
		target := m.config.services[e.service%len(m.config.services)]
		told += at + "  " + happenings[e.what].happen(m, target, e.choice) + "\n"
		m.changed(nil)
	}
	m.judge.aftermath()
	return m.judge.failure, told, m.judge
}

// shrink drops events, in ever shorter stretches, for as long as the story still breaks a promise.
func (s story) shrink(sqliteDir func() string) story {
	const effort = 10 * time.Second
	began := time.Now()
	for size := len(s.events); size > 0; size /= 2 {
		for start := 0; start < len(s.events) && time.Since(began) < effort; {
			shorter := story{s.seed, slices.Delete(slices.Clone(s.events), start, min(start+size, len(s.events)))}
			if failure, _, _ := shorter.play(sqliteDir()); failure != "" {
				s = shorter
			} else {
				start += size
			}
		}
	}
	return s
}

func check(t *testing.T, first, count int, sqliteDir func() string) {
	var runs, steps atomic.Int64
	var next, failures atomic.Int64
	var players sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		players.Go(func() {
			for n := next.Add(1); n <= int64(count) && failures.Load() < 4; n = next.Add(1) {
				s := drawStory(uint64(first) + uint64(n) - 1)
				failure, _, judge := s.play(sqliteDir())
				runs.Add(int64(len(judge.launches)))
				steps.Add(int64(judge.steps))
				if failure != "" {
					failures.Add(1)
					failure, told, _ := s.shrink(sqliteDir).play(sqliteDir())
					t.Errorf("seed %d: %s\n%s", s.seed, failure, told)
				}
			}
		})
	}
	players.Wait()
	t.Logf("%d stories started %d runs in %d steps", count, runs.Load(), steps.Load())
}

var (
	firstSeed = flag.Int("first", 1, "the first `seed` to play")
	seeds     = flag.Int("seeds", sample.Size(100, 600), "how many seeds to play")
)

func TestPromisesHold(t *testing.T) { check(t, *firstSeed, *seeds, func() string { return "" }) }

// The tables in memory could hide a fault of the SQL.
func TestPromisesHoldOnSQLite(t *testing.T) { check(t, *firstSeed, max(*seeds/100, 1), t.TempDir) }

func TestASeedAlwaysPlaysAlike(t *testing.T) {
	for seed := range uint64(5) {
		_, first, a := drawStory(seed).play("")
		_, second, b := drawStory(seed).play("")
		if first != second || a.steps != b.steps || len(a.launches) != len(b.launches) {
			t.Errorf("seed %d took %d steps, and then %d", seed, a.steps, b.steps)
		}
	}
}
