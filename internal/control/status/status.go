// Package status is the one judgement of how installed services are doing, and why.
//
// Start with [Read], which goes by their records. [FindGone], [AskScheduler] and [WithDrift]
// add, in that order, what the machine says. Each notes a [Trouble] for whatever it finds wrong.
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
	// Trouble means that something is wrong, and Reason says what. Why and Action are then about that.
	Trouble bool   `json:"needs_attention"`
	Reason  Reason `json:"reason,omitempty"`
	Overdue bool   `json:"overdue"`
	// Skipping means that its latest run or start was skipped, although it is not paused or stopped.
	// That may be as intended, so it is no trouble, but it must be seen.
	Skipping bool `json:"skipping"`
	// WaitsFor is the condition that a queued run is waiting for. That too must be seen.
	WaitsFor string `json:"waits_for,omitempty"`

	// InstalledAt is when it was first installed. Only a listing has it.
	InstalledAt time.Time `json:"installed_at,omitzero"`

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
	// FailedApply is its project's last apply, if a boot has rolled that back. The earlier version runs on.
	FailedApply *store.FailedApply `json:"failed_apply,omitempty"`
	// TimersOff means that settings.timers keeps its time triggers from firing.
	TimersOff bool `json:"timers_off,omitempty"`
	// Alerted means that its runner has notified of a failure, and has yet to of the recovery.
	Alerted bool `json:"-"`

	troubles []Trouble
	// file is nil if it cannot be read. meantToRun is false then, and if it is disabled or stopped.
	file       *job.File
	meantToRun bool
	// seen are the programs and paths that its scripts have once found.
	seen []string
	// alive means that it has a runner, awaitsRunner that it has work and none, and
	// declined that the scheduler has skipped its start on purpose.
	alive, awaitsRunner, declined bool
	// halted means that the scheduler will start no run of it.
	halted bool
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

// projectRecords are what the folder of a queue unit says of all its services.
type projectRecords struct {
	upSince     time.Time
	failedApply *store.FailedApply
	seen        map[string][]string
}

// Read returns the status of each service at now. It takes no longer for a long history.
func Read(q *queue.Queue, refs []backends.Ref, now time.Time) ([]*Service, error) {
	services := make([]*Service, len(refs))
	idCounts, projects := map[string]int{}, map[string]projectRecords{}
	for _, project := range q.State.ProjectNames() {
		dir := q.Dir(queue.UnitOf(project))
		projects[project] = projectRecords{dir.Project().SweptAt, dir.FailedApply(), dir.Seen()}
		for _, id := range q.State.Project(project).ServiceIDs() {
			idCounts[id]++
		}
	}
	for i, ref := range refs {
		s, project := Absent(ref), projects[ref.Project]
		s.name, s.FailedApply, s.seen = ref.Service, project.failedApply, project.seen[ref.Service]
		if idCounts[ref.Service] > 1 {
			s.name = ref.String()
		}
		if err := s.read(q, now, project.upSince); err != nil {
			return nil, err
		}
		services[i] = s
	}
	return services, nil
}

func (s *Service) read(q *queue.Queue, now, upSince time.Time) error {
	ref := s.Ref()
	f, err := q.Job(ref)
	if err != nil {
		s.set(Failed, Drifted, err.Error(), fixDrift)
		return nil
	}
	e := evidence{file: f, dir: q.Dir(ref), now: now, upSince: upSince}
	// A runner may start or finish while the view is read.
	e.alive = e.dir.Alive()
	view, err := q.Read(ref, f)
	if err != nil {
		return err
	}
	e.alive = e.alive || e.dir.Alive()
	e.summary, e.patient = view.Summary, view.Patient()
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
	s.file, s.alive, s.Alerted = f, e.alive, e.summary.Alerted
	s.meantToRun = f.Service.Enabled && !view.Stopped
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
	e.account(s, view)
	e.addWatch(s)
	s.conclude()
	return nil
}

// Samples returns the metrics of those services that report them, and of those that have lost their job file.
func Samples(services []*Service) []report.Sample {
	samples := []report.Sample{}
	for _, s := range services {
		if s.file == nil || report.HasMetrics(s.file) {
			samples = append(samples, s.Metrics)
		}
	}
	return samples
}
