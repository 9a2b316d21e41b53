package simulation

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/lang"
)

// config is a project, as HCL and compiled.
type config struct {
	// period is about the time between two due times.
	period   time.Duration
	lanes    string
	services []*service
	// files are those of the installed services.
	files []*job.File
}

type service struct {
	id       string
	lines    []string
	wakeFile string
	// The rest changes in the course of a story.
	nice              int
	disabled, removed bool
	conditionFails    bool
	timer             timer
	inbox             inbox
	// since is the install by the wall clock, and realSince by the true one.
	since, realSince time.Time

	longest  time.Duration
	failsOne int
	times    map[*time.Location]schedule.Times
}

func ref(id string) backends.Ref { return backends.Ref{Project: project, Service: id} }

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawConfig(random *rand.Rand) config {
	c := config{period: pick(random, 10*time.Minute, 10*time.Minute, 24*time.Hour)}
	c.lanes = fmt.Sprintf("lane \"l\" { max_concurrent = %d }\n", pick(random, 1, 1, 2))
	for i := range 2 + random.IntN(3) {
		s := &service{id: string(rune('a' + i)), times: map[*time.Location]schedule.Times{}}
		s.wakeFile = filepath.Join(state.Project(project).Wake(), s.id)
		s.longest = pick(random, time.Second, c.period/10, c.period/2, 2*c.period)
		s.failsOne = pick(random, 0, 0, 2, 5)
		relations := c.drawRelations(random)
		startsOthers := slices.ContainsFunc(relations, func(line string) bool {
			return strings.HasPrefix(line, "requires") || strings.HasPrefix(line, "wants")
		})
		s.lines = slices.Concat(c.drawSchedule(random, startsOthers), relations, c.drawPolicies(random))
		c.services = append(c.services, s)
	}
	return c
}

func (c *config) drawSchedule(random *rand.Rand, startsOthers bool) (lines []string) {
	trigger := fmt.Sprintf("interval = %q", pick(random, "10m", "10m", "15m"))
	if c.period > time.Hour {
		trigger = fmt.Sprintf("cron = %q", pick(random, "30 2 * * *", "30 2 * * *", "0 14 * * *"))
	}
	if random.IntN(3) == 0 {
		trigger = c.drawDated(random)
	}
	option := pick(random, "", "", "", `jitter = "5m"`, "run_on_startup = true")
	if random.IntN(5) > 0 {
		lines = append(lines, "schedule {\n    "+strings.TrimSpace(trigger+"\n    "+option)+"\n  }")
	}
	events := []string{"", "go", "go"}
	for _, earlier := range c.services {
		if !startsOthers { // or its events could lead back to it
			events = append(events, "service."+earlier.id+"."+pick(random, "succeeded", "finished"))
		}
	}
	if event := pick(random, events...); event != "" {
		lines = append(lines, fmt.Sprintf("schedule { trigger = %q }", event))
	}
	if random.IntN(3) == 0 {
		lines = append(lines, watchLine)
	}
	return lines
}

// drawDated draws a trigger that names dates soon after the start of a story.
func (c *config) drawDated(random *rand.Rand) string {
	soon := start.Add(time.Duration(1+random.IntN(8)) * c.period / 2).Truncate(time.Minute)
	moment := soon.Format(pick(random, time.DateTime, time.RFC3339))
	triggers := []string{
		fmt.Sprintf("at = %q", moment),
		fmt.Sprintf("interval = %q\n    starting = %q", schedule.FormatDuration(c.period), moment),
	}
	if c.period > time.Hour {
		triggers = append(triggers, `cron = "30 2 L-29,6W,8-31 * wed#1,thu#1"`)
	}
	return pick(random, triggers...)
}

func (c *config) drawRelations(random *rand.Rand) (lines []string) {
	if len(c.services) == 0 {
		return nil
	}
	relation := pick(random, "", "", "requires", "requires", "wants", "after", "depends_on", "depends_on", "conflicts")
	if relation == "" {
		return nil
	}
	return []string{fmt.Sprintf("%s = [%q]", relation, pick(random, c.services...).id)}
}

const patientCondition = "condition {\n    command = \"check\"\n    wait = \"12m\"\n  }"

func (c *config) drawPolicies(random *rand.Rand) []string {
	concurrency := []string{
		fmt.Sprintf("if_running = %q", pick(random, "skip", "queue", "kill")),
		fmt.Sprintf("max_instances = %d", pick(random, 1, 1, 1, 2)),
		"queue_max = 3",
		pick(random, "", `lane = "l"`),
	}
	lines := []string{
		"concurrency {\n    " + strings.TrimSpace(strings.Join(concurrency, "\n    ")) + "\n  }",
		pick(random, "", "", `condition { command = "check" }`, patientCondition),
		pick(random, "", "", `restart_policy { on_interrupt = "rerun" }`),
		pick(random, "", "", `failure_backoff { max = "40m" }`),
		pick(random, "", "", "circuit_breaker {\n    threshold = 2\n    cooldown = \"20m\"\n  }"),
	}
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" })
}

func (c *config) String() string {
	text := c.lanes
	for _, s := range c.services {
		lines := append([]string{`command = "true"`}, s.lines...)
		if s.nice > 0 {
			lines = append(lines, fmt.Sprintf("limits { nice = %d }", s.nice))
		}
		if s.disabled {
			lines = append(lines, "enabled = false")
		}
		if !s.removed {
			text += fmt.Sprintf("service %q {\n  %s\n}\n", s.id, strings.Join(lines, "\n  "))
		}
	}
	return text
}

func (c *config) service(id string) *service { return c.services[id[0]-'a'] }

func (c *config) installed() []*job.File { return c.files }

// file returns nil for a service that was removed.
func (c *config) file(id string) *job.File {
	if i := int(id[0] - 'a'); i < len(c.files) {
		return c.files[i]
	}
	return nil
}

// conflict reports whether two services are installed, and either says that they must not run together.
func (c *config) conflict(a, b string) bool {
	first, second := c.file(a), c.file(b)
	if first == nil || second == nil {
		return false
	}
	return slices.Contains(first.Service.Conflicts, b) || slices.Contains(second.Service.Conflicts, a)
}

// isDueOnce reports whether all that a service has by way of due times is one "at".
func (c *config) isDueOnce(id string) bool {
	f := c.file(id)
	return f != nil && f.Service.Schedule[0].At != "" && !f.Service.Schedule[0].RunOnStartup
}

// times returns when a service is due by the clock, or nil.
func (c *config) times(id string, zone *time.Location) schedule.Times {
	s := c.service(id)
	if _, known := s.times[zone]; !known {
		s.times[zone] = nil
		if triggers := c.file(id).Service.Schedule; len(triggers) > 0 {
			s.times[zone], _ = job.Times(triggers[0], zone)
		}
	}
	return s.times[zone]
}

// install compiles the configuration, and replaces the job files and the index at once.
func (m *machine) install() {
	c := &m.config
	p, err := compile.Load(compile.Input{
		Layers: []string{"p.hcl"}, Overlay: map[string][]byte{"p.hcl": []byte(c.String())},
		Project: project, Host: lang.Host{OS: runtime.GOOS, Home: "/home"},
	})
	var jobs []compile.Job
	if err == nil {
		jobs, err = p.Jobs(compile.Machine{Scope: backends.User, StateDir: state.Dir})
	}
	if err != nil {
		panic(fmt.Sprint(err, "\n", c))
	}
	folder := state.Project(project)
	for _, f := range c.files {
		m.disk.put(folder.Job(f.Service.ID), nil, time.Time{})
	}
	c.files = nil
	index := job.Index{Format: job.Format, Services: map[string]job.IndexEntry{}}
	for _, j := range jobs[:len(jobs)-1] {
		s := c.service(j.Service)
		if s.since.IsZero() {
			s.since, s.realSince, s.timer = m.wall(), m.real, timer{}
		}
		c.files = append(c.files, job.FileOf(j))
		index.Services[s.id] = job.EntryOf(&job.FileOf(j).Service, s.since)
		m.disk.put(folder.Job(s.id), j.File, m.wall())
	}
	encoded, _ := json.Marshal(index)
	m.disk.put(folder.Index(), encoded, m.wall())
	m.disk.flush()
	m.changed(nil)
}

// slowDown marks a result that is to get a retry_after when the run ends.
const slowDown = "429"

// behave draws how a run of the service goes.
func (s *service) behave(m *machine) (endsAt time.Time, _ store.Result) {
	if m.calm {
		return m.real.Add(time.Second), store.Result{Outcome: store.Success}
	}
	took := time.Duration(m.random.Int64N(int64(s.longest)))
	if s.failsOne == 0 || m.random.IntN(s.failsOne) > 0 {
		return m.real.Add(took), store.Result{Outcome: store.Success}
	}
	result := store.Result{Outcome: store.Failed, Reason: policy.Exited, Detail: "exit status 1"}
	result.Permanent = m.random.IntN(10) == 0
	if m.random.IntN(4) == 0 {
		result.ErrorCode = slowDown
	}
	return m.real.Add(took), result
}
