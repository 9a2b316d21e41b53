// Package wake is the arithmetic that backends share when they turn due times
// into wake-ups.
//
// Start with [Grid] for intervals and [Zones] for daylight saving. Nothing here
// reads the clock, so a unit renders the same on any day.
package wake

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// Lengths of time that package time leaves out.
const (
	Day  = 24 * time.Hour
	Week = 7 * Day
)

// Grid returns the longest step that lands on every multiple of interval and
// also repeats with period: their greatest common divisor.
func Grid[T ~int | ~int64](interval, period T) T {
	for period != 0 {
		interval, period = period, interval%period
	}
	return interval
}

// Cycles returns the cycles of w, with its intervals among them.
func Cycles(w backends.Wakeups) []backends.Cycle {
	var cycles []backends.Cycle
	for _, interval := range w.Intervals {
		cycles = append(cycles, backends.Cycle{Interval: interval})
	}
	return append(cycles, w.Cycles...)
}

// Poll returns how often to wake a job that is due some delay after a run. The
// runner holds for as long, so a slow poll costs idle time, never lateness.
func Poll(delays []time.Duration) time.Duration {
	if slices.Min(delays) < time.Hour {
		return time.Minute
	}
	return 15 * time.Minute
}

// Command returns the job's command, with --hold if hold is not zero.
func Command(job backends.Job, hold time.Duration) []string {
	command := slices.Clone(job.Command)
	if hold > 0 {
		command = append(command, "--hold", Format(hold))
	}
	return command
}

// StopTimeout is how long a scheduler must wait for a runner that it has told
// to stop. The margin lets the runner record a run that it had to kill.
func StopTimeout(job backends.Job) time.Duration { return job.StopTimeout + 5*time.Second }

// Format is [time.Duration.String] without the units that are zero.
func Format(d time.Duration) string {
	text := d.String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Superset is the warning that a scheduler wakes a job more often than it is due.
func Superset(scheduler, cannot, often string) string {
	const format = "%s cannot express %s, so it wakes svcplan %s; the job still runs only when due."
	return fmt.Sprintf(format, scheduler, cannot, often)
}

// EveryDay reports whether c, in which day and weekday must both match, leaves no day out.
func EveryDay(c backends.Calendar) bool {
	return len(c.Days) == 31 && len(c.Weekdays) == 7 && len(c.Months) == 12
}

// Steps returns first, first+step and so on, below limit.
func Steps(first, step, limit int) []int {
	var values []int
	for v := first; v < limit; v += step {
		values = append(values, v)
	}
	return values
}

// Set sorts values in place and drops repeats.
func Set(values []int) []int {
	slices.Sort(values)
	return slices.Compact(values)
}

// Split returns calendars that together equal c, and in each of which a day
// must match both Days and Weekdays.
func Split(c backends.Calendar) []backends.Calendar {
	if !c.EitherDay {
		return []backends.Calendar{c}
	}
	c.EitherDay = false
	byDay, byWeekday := c, c
	byDay.Weekdays = Steps(0, 1, 7)
	byWeekday.Days = Steps(1, 1, 32)
	switch {
	case len(c.Days) == 31:
		return []backends.Calendar{byDay}
	case len(c.Weekdays) == 7:
		return []backends.Calendar{byWeekday}
	}
	return []backends.Calendar{byDay, byWeekday}
}

// Hourly puts n wake-ups an hour into words, for [Superset].
func Hourly(n int) string {
	switch n {
	case 1:
		return "every hour"
	case 60:
		return "every minute"
	}
	return strconv.Itoa(n) + " times an hour"
}
