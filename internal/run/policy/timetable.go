package policy

import (
	"cmp"
	"time"

	"github.com/svcplan/svcplan/schema"
)

// Timetable says when one service is due.
type Timetable struct {
	Triggers []Trigger
	// Zone is the host's.
	Zone *time.Location
	// Since is the install. Times up to it are neither due nor missed.
	Since time.Time
	// StartupID and StartupAt describe the present boot or login. Without an
	// id, nothing is due at startup.
	StartupID string
	StartupAt time.Time
}

// Due is one or more due times, folded into the latest.
type Due struct {
	At     time.Time
	Jitter time.Duration
	// Missed means that it is too late to run.
	Missed bool
	// Persistent means that one of them was to be made up, so that a miss is not intended.
	Persistent bool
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
	persistent := false
	offer := func(trigger Trigger, at time.Time, missed bool) {
		persistent = persistent || trigger.Persistent
		candidate := &Due{At: at, Jitter: trigger.Jitter.Std(), Missed: missed}
		if due == nil || candidate.supersedes(due) {
			due = candidate
		}
		due.Persistent = persistent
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
		switch trigger.Type {
		case schema.ScheduleAfterSuccess:
			next.LastEnded = now
		case schema.ScheduleAfterStartup:
			delay := trigger.AfterStartup.Std()
			if next.Startup != t.StartupID || delay > next.StartupDelay {
				next.Startup, next.StartupDelay = t.StartupID, delay
			}
		case schema.ScheduleAt:
			next = t.spent(next, trigger, missed)
		default:
			next = t.covered(next, trigger, at)
		}
	}
	return due, next
}

// pending returns the time that trigger has yet to deal with, or zero. For a
// trigger that follows the clock it is the latest up to now; for others it may
// lie in the future.
func (t Timetable) pending(trigger Trigger, l Ledger, now time.Time, busy bool) time.Time {
	switch {
	case trigger.Times != nil:
		if at := trigger.Times.Prev(now); at.After(t.Since) && !trigger.done(l, at) {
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

// Next returns the first due time after now, or zero.
func (t Timetable) Next(l Ledger, now time.Time, busy bool) time.Time {
	var first time.Time
	for _, trigger := range t.Triggers {
		var at time.Time
		if trigger.Times == nil {
			at = t.pending(trigger, l, now, busy)
		} else {
			at = trigger.next(l, now)
		}
		earliest := first.IsZero() || at.Before(first)
		if earliest && at.After(now) {
			first = at
		}
	}
	return first
}

// covered returns the ledger with a time of a clock trigger dealt with. If the due
// time before it was too, one span takes in both.
func (t Timetable) covered(l Ledger, trigger Trigger, at time.Time) Ledger {
	from := at
	if before := t.Prev(at.Add(-time.Nanosecond)); l.covers(before) {
		from = before
	}
	l.add([2]int64{from.Unix(), at.Unix()})
	local, isLocal := trigger.localTime(at)
	// Of several triggers that are taken at once, the latest counts.
	if isLocal && !local.shortlyBefore(l.Local) {
		l.Local = local
	}
	return l
}

// Prev returns the last due time of a clock trigger that is not after at, or zero.
func (t Timetable) Prev(at time.Time) (last time.Time) {
	for _, trigger := range t.Triggers {
		if trigger.Times == nil {
			continue
		}
		if prev := trigger.Times.Prev(at); prev.After(last) {
			last = prev
		}
	}
	return last
}

// Begins returns the install, or the first due time if no trigger is due until later.
func (t Timetable) Begins() time.Time {
	var first time.Time
	for _, trigger := range t.Triggers {
		if trigger.Times == nil || trigger.RunOnStartup || !trigger.Times.Prev(t.Since).IsZero() {
			return t.Since
		}
		if next := trigger.Times.Next(t.Since); first.IsZero() || next.Before(first) {
			first = next
		}
	}
	return cmp.Or(first, t.Since)
}

// Gap returns the time between the due times around at, or zero if there are none.
func (t Timetable) Gap(at time.Time) time.Duration {
	var after time.Time
	for _, trigger := range t.Triggers {
		if trigger.Type == schema.ScheduleAfterSuccess {
			return trigger.AfterSuccess.Std()
		}
		if trigger.Times == nil {
			continue
		}
		next := trigger.Times.Next(at)
		earliest := after.IsZero() || next.Before(after)
		if earliest && !next.IsZero() {
			after = next
		}
	}
	before := t.Prev(at)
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
			if !at.IsZero() && !trigger.isOnce() && l.coversAnyOf(at, now) {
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
