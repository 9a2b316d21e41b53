package compile

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// wakeups returns the moments at which a runner must be alive for these schedules.
func wakeups(schedules []schema.Schedule) (w backends.Wakeups, err error) {
	for _, s := range schedules {
		times, err := job.Times(s, time.UTC)
		if err != nil {
			return w, err
		}
		if c, ok := times.(schedule.Cron); ok {
			w.Calendars = append(w.Calendars, backends.Calendar{
				Minutes: c.Minutes, Hours: c.Hours, Days: c.Days, Months: c.Months, Weekdays: c.Weekdays,
				EitherDay: c.EitherDay, FixedTime: c.FixedTime, Zone: s.Timezone,
			})
		}
		switch s.Type {
		case schema.ScheduleInterval:
			w.Intervals = append(w.Intervals, s.Interval.Std())
		case schema.ScheduleAfterStartup:
			w.AfterStartup = append(w.AfterStartup, s.AfterStartup.Std())
		case schema.ScheduleAfterSuccess:
			w.AfterRun = append(w.AfterRun, s.AfterSuccess.Std())
			w.AfterStartup = append(w.AfterStartup, 0) // the first run is due at once
		}
		if s.RunOnStartup && !s.Continuous {
			w.AfterStartup = append(w.AfterStartup, 0)
		}
		if s.Persistent && times != nil {
			w.CatchUp = true
		}
	}
	w.Intervals = sortedSet(w.Intervals)
	w.AfterRun = sortedSet(w.AfterRun)
	w.AfterStartup = sortedSet(w.AfterStartup)
	return w, nil
}

func sortedSet[T time.Duration | string](items []T) []T {
	slices.Sort(items)
	return slices.Compact(items)
}

// startOrder finds the daemons that start before a service.
type startOrder struct {
	graph  *graph.Graph
	before map[string][]string
}

// daemonsBefore returns the daemons that a service waits for. A daemon also
// waits for those behind the jobs that it needs: a web server, through its
// migration, for the database.
func (o startOrder) daemonsBefore(id string) []string {
	return o.find(id, o.graph.Services[id].Continuous())
}

func (o startOrder) find(id string, throughJobs bool) []string {
	if found, known := o.before[id]; known && throughJobs {
		return found
	}
	var found []string
	for _, e := range o.graph.Edges[id] {
		switch other := o.graph.Services[e.To]; {
		case other == nil || e.Kind == graph.Conflicts || e.Kind == graph.Event:
		case other.Continuous():
			found = append(found, e.To)
		case throughJobs:
			found = append(found, o.find(e.To, true)...)
		}
	}
	found = sortedSet(found)
	if throughJobs {
		o.before[id] = found
	}
	return found
}
