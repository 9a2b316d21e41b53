package job

import (
	"time"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

const day = 24 * time.Hour

// Gap is a time between two due times that outlasts the window in which the first can be made up.
type Gap struct{ Length, Window time.Duration }

// catchUp is a persistent schedule.
type catchUp struct {
	times  schedule.Times
	window time.Duration
}

// UncoveredGap returns the longest such gap in a service's persistent schedules, or zero. It goes by
// UTC and by fixed years, so that neither a change of the clocks nor the day of the plan matters.
func UncoveredGap(schedules []schema.Schedule) (longest Gap) {
	var all []catchUp
	from, horizon := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), 15*day
	for _, s := range schedules {
		s.Timezone = ""
		times, _ := Times(s, time.UTC) // compile has refused a bad one
		if pace := KindOf(s).pace; times == nil && pace != nil {
			times = schedule.Interval(pace(s))
		}
		if _, once := times.(schedule.Once); once || times == nil || !s.Persistent {
			continue
		}
		if anchored, ok := times.(schedule.Anchored); ok && anchored.First().After(from) {
			from = anchored.First()
		}
		period := periodOf(times)
		if period <= s.CatchUpWindow.Std() { // whenever the machine is back, this one has a time to make up
			return Gap{}
		}
		all, horizon = append(all, catchUp{times, s.CatchUpWindow.Std()}), max(horizon, period)
	}
	if len(all) == 1 {
		if _, uneven := all[0].times.(schedule.Cron); !uneven {
			return Gap{periodOf(all[0].times), all[0].window}
		}
	}
	// Far more steps than any calendar needs to show its longest gap, but an interval of seconds would go on and on.
	const mostSteps = 100_000
	due, window := nextDue(all, from)
	for step, end := 0, due.Add(horizon); step < mostSteps && !due.IsZero() && due.Before(end); step++ {
		next, nextWindow := nextDue(all, due)
		if length := next.Sub(due); length > window && length > longest.Length {
			longest = Gap{length, window}
		}
		due, window = next, nextWindow
	}
	return longest
}

// periodOf returns a time within which the gaps repeat.
func periodOf(times schedule.Times) time.Duration {
	switch times := times.(type) {
	case schedule.Cron:
		return times.Period()
	case schedule.Anchored:
		return times.Step
	case schedule.Interval:
		return time.Duration(times)
	}
	return 0
}

// nextDue returns the first due time after t, with the widest window of the schedules that have it.
func nextDue(all []catchUp, t time.Time) (due time.Time, window time.Duration) {
	for _, c := range all {
		switch next := c.times.Next(t); {
		case next.IsZero():
		case due.IsZero() || next.Before(due):
			due, window = next, c.window
		case next.Equal(due):
			window = max(window, c.window)
		}
	}
	return due, window
}
