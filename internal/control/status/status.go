// Package status works out how installed services are doing, and why. It reads
// files and the store, and asks no scheduler. Start with [Read].
package status

import (
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// State is a service's condition in one word.
type State string

// The states.
const (
	NotInstalled State = "not_installed"
	Disabled     State = "disabled"
	Idle         State = "idle"
	Queued       State = "queued"
	Running      State = "running"
	RunningStale State = "running_stale"
	Stopped      State = "stopped"
	Failed       State = "failed"
	Degraded     State = "degraded"
	Backoff      State = "backoff"
	Paused       State = "paused"
	HalfOpen     State = "half_open"
)

// recent is how many ended runs a service's status lists.
const recent = 10

// Service is how one service is doing.
type Service struct {
	ID          string `json:"id"`
	Project     string `json:"project"`
	Description string `json:"description,omitempty"`
	Schedule    string `json:"schedule"`
	State       State  `json:"state"`
	// Why explains the state, and Action is the command that repairs or explains it.
	Why    string `json:"why,omitempty"`
	Action string `json:"action,omitempty"`
	// Trouble means that the service is failing, paused or overdue.
	Trouble bool `json:"needs_attention"`
	Overdue bool `json:"overdue"`
	// Skipping means that its latest run was skipped, although it is not paused or stopped.
	// That may be as intended, so it is no trouble, but it must be seen.
	Skipping bool `json:"skipping"`

	LastRun    *store.Run   `json:"last_run"`
	RecentRuns []*store.Run `json:"recent_runs"`
	NextRun    *time.Time   `json:"next_run"`
	// Since is when the oldest run in progress started.
	Since  time.Time          `json:"running_since,omitzero"`
	Daemon *store.DaemonState `json:"daemon,omitempty"`

	Failures     int           `json:"consecutive_failures"`
	Backoff      *Wait         `json:"backoff"`
	PausedReason *string       `json:"paused_reason"`
	Drift        []Drift       `json:"drift"`
	Metrics      report.Sample `json:"metrics"`
	// Undelivered are its alerts that have yet to arrive. They are no trouble of the service's.
	Undelivered []outbox.Pending `json:"undelivered"`
	// TimersOff means that settings.timers keeps its time triggers from firing.
	TimersOff bool `json:"timers_off,omitempty"`

	hasMetrics bool
	// name is the shortest that a command will take for the service.
	name string
}

// Wait is a time in which runs are skipped.
type Wait struct {
	Until            time.Time `json:"until"`
	RemainingSeconds float64   `json:"remaining_seconds"`
}

// Drift is one way in which a service's units differ from what was applied.
type Drift struct {
	Kind   backends.FaultKind `json:"kind"`
	Path   string             `json:"path"`
	Detail string             `json:"detail"`
}

// Ref names the service.
func (s *Service) Ref() backends.Ref { return backends.Ref{Project: s.Project, Service: s.ID} }

// Absent returns the status of a service that has no job file.
func Absent(ref backends.Ref) *Service {
	return &Service{
		ID: ref.Service, Project: ref.Project,
		State: NotInstalled, Why: "it is not installed", Action: "svcplan apply",
		RecentRuns: []*store.Run{}, Drift: []Drift{}, Metrics: report.Sample{Ref: ref, Breaker: policy.Closed},
		Undelivered: []outbox.Pending{},
	}
}

// Read returns the status of each service at now. It takes no longer for a long history.
func Read(q *queue.Queue, refs []backends.Ref, now time.Time) ([]*Service, error) {
	services := make([]*Service, len(refs))
	idCounts := map[string]int{}
	for _, project := range q.State.ProjectNames() {
		for _, id := range q.State.Project(project).ServiceIDs() {
			idCounts[id]++
		}
	}
	for i, ref := range refs {
		s := Absent(ref)
		s.name = ref.Service
		if idCounts[ref.Service] > 1 {
			s.name = ref.String()
		}
		if err := s.read(q, now); err != nil {
			return nil, err
		}
		services[i] = s
	}
	return services, nil
}

func (s *Service) read(q *queue.Queue, now time.Time) error {
	ref := s.Ref()
	f, err := q.Job(ref)
	if err != nil {
		s.State, s.Trouble = Failed, true
		s.Why, s.Action = err.Error(), "svcplan drift --fix"
		return nil
	}
	e := evidence{file: f, dir: q.Dir(ref), now: now}
	// A runner may start or finish while the view is read.
	e.alive = e.dir.Alive()
	view, err := q.Read(ref, f)
	if err != nil {
		return err
	}
	e.alive = e.alive || e.dir.Alive()
	e.summary = view.Summary
	var active []*store.Run
	for _, entry := range view.Runs {
		active = append(active, &entry.Run)
	}
	if e.fullLane, err = fullLane(q, f, view); err != nil {
		return err
	}
	history, err := q.History(store.Filter{Project: ref.Project, Service: ref.Service, Limit: recent})
	if err != nil {
		return err
	}

	queue.NoteJobFile(f, &e.summary)
	s.Description = f.Service.Description
	s.Schedule = job.Describe(f.Service.Schedule)
	s.LastRun = e.summary.Last
	s.RecentRuns = append(s.RecentRuns, history...)
	s.Failures = e.summary.Policy.Failures
	s.Metrics = report.SampleOf(ref, e.summary, active, now)
	s.TimersOff = f.TimersOff && len(Timed(f)) > 0
	s.hasMetrics = report.HasMetrics(f)
	for _, run := range active {
		oldest := s.Since.IsZero() || run.StartedAt.Before(s.Since)
		if run.Running() && oldest {
			s.Since = run.StartedAt
		}
	}
	if until := e.summary.Policy.BackoffUntil; e.summary.Policy.BackingOff(now) {
		s.Backoff = &Wait{Until: until, RemainingSeconds: until.Sub(now).Seconds()}
	}
	e.judge(s)
	e.addNextRun(s, view)
	return nil
}

// Samples returns the metrics of those services that report them.
func Samples(q *queue.Queue, refs []backends.Ref, now time.Time) ([]report.Sample, error) {
	services, err := Read(q, refs, now)
	samples := []report.Sample{}
	for _, s := range services {
		if s.hasMetrics {
			samples = append(samples, s.Metrics)
		}
	}
	return samples, err
}
