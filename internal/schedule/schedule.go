// Package schedule works out when a schedule is due.
//
// Start with [Times], which [Interval], [Anchored], [Cron] and [Once] implement. The package
// also reads and writes the durations and time zones that schedules are made of.
// Its errors are [*problem.Error] values that carry a remedy.
package schedule

import (
	"time"

	"github.com/svcplan/svcplan/internal/problem"
)

// Times is a set of instants. Both methods return the zero time for none.
type Times interface {
	// Next returns the first instant strictly after the given one.
	Next(after time.Time) time.Time
	// Prev returns the last instant that is not after the given one.
	Prev(atOrBefore time.Time) time.Time
}

// Interval is due at each of its multiples since the Unix epoch, so that no
// reload or reboot can shift it. It must be positive.
type Interval time.Duration

// Next implements [Times].
func (i Interval) Next(after time.Time) time.Time {
	return i.Prev(after).Add(time.Duration(i))
}

// Prev implements [Times].
func (i Interval) Prev(atOrBefore time.Time) time.Time {
	// Truncate counts from the year 1; phase moves its origin to the epoch.
	step, epoch := time.Duration(i), time.Unix(0, 0)
	phase := epoch.Sub(epoch.Truncate(step))
	return atOrBefore.Add(-phase).Truncate(step).Add(phase)
}

func invalid(format string, args ...any) *problem.Error {
	return problem.New(problem.ConfigInvalid, format, args...)
}
