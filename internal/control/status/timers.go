package status

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Timer is a timer block, or a service's own time triggers under the service's name.
type Timer struct {
	Name     string `json:"timer"`
	Project  string `json:"project"`
	Target   string `json:"target"`
	Schedule string `json:"schedule"`
	// Enabled is false if settings.timers, the configuration or `stop` keeps it from firing.
	Enabled bool `json:"enabled"`
	// LastRun, LastExit and LastMiss are the target's, whichever of its timers was due.
	LastRun  *time.Time `json:"last_run"`
	NextRun  *time.Time `json:"next_run"`
	LastExit *int       `json:"last_exit"`
	LastMiss *Miss      `json:"last_miss"`
}

// Miss is a due time that led to no run.
type Miss struct {
	Due    time.Time     `json:"due"`
	Reason policy.Reason `json:"reason"`
	Detail string        `json:"detail"`
}

// Timed returns a service's time triggers, by the name of their timer.
func Timed(f *job.File) map[string][]schema.Schedule {
	timers := map[string][]schema.Schedule{}
	for _, s := range f.Service.Schedule {
		if job.KindOf(s).Timed {
			name := cmp.Or(s.Timer, f.Service.ID)
			timers[name] = append(timers[name], s)
		}
	}
	return timers
}

// disabledTimers says why a service is idle, if that is for a timer that is disabled.
func disabledTimers(f *job.File) string {
	names := slices.Sorted(maps.Keys(f.DisabledTimers))
	switch {
	case len(names) == 0 || len(Timed(f)) > 0:
		return ""
	case len(names) == 1:
		return "its timer " + names[0] + " is disabled in the configuration"
	}
	return "its timers " + strings.Join(names, ", ") + " are disabled in the configuration"
}

// Timers returns the services' timers, the next to fire first. It also reports
// whether settings.timers has turned any off.
func Timers(q *queue.Queue, services []*Service, now time.Time) (timers []Timer, off bool, err error) {
	timers = []Timer{}
	for _, s := range services {
		if s.State == NotInstalled {
			continue
		}
		ref := s.Ref()
		f, err := q.Job(ref)
		if err != nil {
			return nil, false, err
		}
		view, err := q.Read(ref, f)
		if err != nil {
			return nil, false, err
		}
		for name, schedules := range Timed(f) {
			timer := timerOf(view.Summary)
			timer.Name, timer.Schedule = name, job.Describe(schedules)
			timer.Project, timer.Target = ref.Project, ref.Service
			timer.Enabled = f.Service.Enabled && !f.TimersOff && !view.Stopped
			off = off || f.TimersOff
			alone := view.Timetable
			alone.Triggers = slices.DeleteFunc(slices.Clone(alone.Triggers), func(trigger policy.Trigger) bool {
				return cmp.Or(trigger.Timer, ref.Service) != name
			})
			if next := alone.Next(view.Ledger, now, false); timer.Enabled && !s.halted && !next.IsZero() {
				timer.NextRun = &next
			}
			timers = append(timers, timer)
		}
		for name, words := range f.DisabledTimers {
			timer := timerOf(view.Summary)
			timer.Name, timer.Schedule = name, words
			timer.Project, timer.Target = ref.Project, ref.Service
			timers = append(timers, timer)
		}
	}
	never := now.AddDate(1000, 0, 0)
	slices.SortFunc(timers, func(a, b Timer) int {
		nextA, nextB := cmp.Or(a.NextRun, &never), cmp.Or(b.NextRun, &never)
		return cmp.Or(nextA.Compare(*nextB), cmp.Compare(a.Project, b.Project), cmp.Compare(a.Name, b.Name),
			cmp.Compare(a.Schedule, b.Schedule))
	})
	return timers, off, nil
}

func timerOf(summary store.Summary) (timer Timer) {
	if last := summary.Last; last != nil {
		timer.LastRun, timer.LastExit = &last.StartedAt, last.ExitCode
	}
	if skip := summary.LastSkip; skip != nil && skip.Cause == store.BySchedule {
		timer.LastMiss = &Miss{Due: skip.Due, Reason: skip.Reason, Detail: skip.Detail}
	}
	return timer
}
