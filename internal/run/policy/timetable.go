package policy

import (
	"time"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Timetable says when one service is due.
type Timetable struct {
	Triggers []Trigger
	// Since is the install. Times up to it are neither due nor missed.
	Since time.Time
	// StartupID and StartupAt describe the present boot or login. Without an
	// id, nothing is due at startup.
	StartupID string
	StartupAt time.Time
}

// Trigger is a schedule, with its times if it follows the clock.
type Trigger struct {
	schema.Schedule
	Times schedule.Times
}

// Due is one or more due times, folded into the latest.
type Due struct {
	At     time.Time
	Jitter time.Duration
	// Missed means that it is too late to run.
	Missed bool
}

// supersedes prefers a time that can still run to a missed one, and then the later.
func (d *Due) supersedes(other *Due) bool {
	if d.Missed != other.Missed {
		return other.Missed
	}
	return d.At.After(other.At)
}

// onTimeSlack is how late a wake-up may be and still not count as catching up.
const onTimeSlack = 2 * time.Minute

// Take returns what is due at now, or nil, and the ledger that has it dealt
// with. Lateness is judged at woken, so that waiting for an apply misses
// nothing. While the service is busy, after_success is not due.
func (t Timetable) Take(l Ledger, woken, now time.Time, busy bool) (*Due, Ledger) {
	var due *Due
	offer := func(trigger Trigger, at time.Time, missed bool) {
		candidate := &Due{At: at, Jitter: trigger.Jitter.Std(), Missed: missed}
		if due == nil || candidate.supersedes(due) {
			due = candidate
		}
	}
	next := l
	newStartup := t.StartupID != "" && l.RanAtStartup != t.StartupID
	for _, trigger := range t.Triggers {
		if trigger.RunOnStartup && newStartup {
			next.RanAtStartup = t.StartupID
			offer(trigger, now, false)
		}
		at := t.pending(trigger, l, now, busy)
		if at.IsZero() || at.After(now) {
			continue
		}
		missed := trigger.Times != nil && woken.Sub(at) > trigger.window()
		offer(trigger, at, missed)
		switch delay := trigger.AfterStartup.Std(); {
		case trigger.Type == schema.ScheduleAfterSuccess:
			next.LastEnded = now
		case trigger.Type == schema.ScheduleAfterStartup:
			if next.Startup != t.StartupID || delay > next.StartupDelay {
				next.Startup, next.StartupDelay = t.StartupID, delay
			}
		case !next.covers(at):
			next.cover(at)
		}
	}
	return due, next
}

// window is how late a due time may still run.
func (t Trigger) window() time.Duration {
	if t.Persistent {
		return max(onTimeSlack, t.CatchUpWindow.Std())
	}
	return onTimeSlack
}

// pending returns the time that trigger has yet to deal with, or zero. For a
// trigger that follows the clock it is the latest up to now; for others it may
// lie in the future.
func (t Timetable) pending(trigger Trigger, l Ledger, now time.Time, busy bool) time.Time {
	switch {
	case trigger.Times != nil:
		if at := trigger.Times.Prev(now); t.installed(at, now) && !l.covers(at) {
			return at
		}
	case trigger.Type == schema.ScheduleAfterStartup:
		delay := trigger.AfterStartup.Std()
		done := l.Startup == t.StartupID && delay <= l.StartupDelay
		if t.StartupID == "" || done {
			break
		}
		if at := t.StartupAt.Add(delay); at.After(t.Since) {
			return at
		}
	case trigger.Type == schema.ScheduleAfterSuccess && !busy:
		if l.LastEnded.IsZero() || l.LastEnded.After(now.Add(onTimeSlack)) {
			return now
		}
		return l.LastEnded.Add(trigger.AfterSuccess.Std())
	}
	return time.Time{}
}

// installed reports whether the service was there at the time. An install that
// lies in the future was stamped by a wrong clock, and must not silence it.
func (t Timetable) installed(at, now time.Time) bool {
	if t.Since.After(now.Add(onTimeSlack)) {
		return now.Sub(at) <= onTimeSlack
	}
	return !at.IsZero() && at.After(t.Since)
}

// Next returns the first due time after now, or zero.
func (t Timetable) Next(l Ledger, now time.Time, busy bool) time.Time {
	var first time.Time
	for _, trigger := range t.Triggers {
		var at time.Time
		if trigger.Times == nil {
			at = t.pending(trigger, l, now, busy)
		} else {
			at = nextUncovered(trigger.Times, l, now)
		}
		earliest := first.IsZero() || at.Before(first)
		if earliest && at.After(now) {
			first = at
		}
	}
	return first
}

// nextUncovered returns the first of times after now that the ledger does not cover.
func nextUncovered(times schedule.Times, l Ledger, now time.Time) time.Time {
	for {
		at := times.Next(now)
		span, covered := l.span(at)
		if !covered {
			return at
		}
		now = time.Unix(span[1]+1, -1)
	}
}

// Gap returns the time between the due times around at, or zero if there are none.
func (t Timetable) Gap(at time.Time) time.Duration {
	var before, after time.Time
	for _, trigger := range t.Triggers {
		if trigger.Type == schema.ScheduleAfterSuccess {
			return trigger.AfterSuccess.Std()
		}
		if trigger.Times == nil {
			continue
		}
		if prev := trigger.Times.Prev(at); prev.After(before) {
			before = prev
		}
		next := trigger.Times.Next(at)
		earliest := after.IsZero() || next.Before(after)
		if earliest && !next.IsZero() {
			after = next
		}
	}
	if before.IsZero() || after.IsZero() {
		return 0
	}
	return after.Sub(before)
}

// Overdue returns a due time that should have been dealt with by now and was
// not, or zero.
func (t Timetable) Overdue(l Ledger, now time.Time, busy bool) time.Time {
	cutoff := now.Add(-min(max(t.Gap(now), 10*time.Second), onTimeSlack))
	for _, trigger := range t.Triggers {
		at := t.pending(trigger, l, now, busy)
		switch {
		case at.IsZero():
		case trigger.Times != nil:
			at = t.pending(trigger, l, cutoff, busy)
			if l.coversAnyOf(at, now) {
				continue // it was folded into a later due time
			}
		case trigger.Type == schema.ScheduleAfterSuccess:
			if l.LastEnded.IsZero() || at.Before(t.Since) {
				at = t.Since
			}
		}
		if !at.IsZero() && !at.After(cutoff) {
			return at
		}
	}
	return time.Time{}
}
