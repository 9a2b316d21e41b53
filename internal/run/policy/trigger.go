package policy

import (
	"time"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Trigger is a schedule, with its times if it follows the clock.
type Trigger struct {
	schema.Schedule
	Times schedule.Times
	// hostZone is set if the times are times of day in the host's zone.
	hostZone *time.Location
}

// NewTrigger returns the trigger of a schedule, whose times may be nil. It is not safe for concurrent use.
func NewTrigger(s schema.Schedule, times schedule.Times) Trigger {
	trigger := Trigger{Schedule: s, Times: times}
	switch times := times.(type) {
	case schedule.Cron:
		trigger.Times = &remembered{Times: times}
		if times.FixedTime && s.Timezone == "" {
			trigger.hostZone = times.Location
		}
	case schedule.Anchored:
		if times.FollowsWallClock() && s.Timezone == "" && !times.Start.HasOffset {
			trigger.hostZone = times.Location
		}
	}
	return trigger
}

// window is how late a due time may still run.
func (t Trigger) window() time.Duration {
	if t.Persistent {
		return max(onTimeSlack, t.CatchUpWindow.Std())
	}
	return onTimeSlack
}

// next returns the first time of a clock trigger after now that is not done.
func (t Trigger) next(l Ledger, now time.Time) time.Time {
	for {
		at := t.Times.Next(now)
		if at.IsZero() || !t.done(l, at) {
			return at
		}
		now = at
		if span, covered := l.span(at); covered {
			now = time.Unix(span[1]+1, -1)
		}
	}
}

// done reports whether the ledger has a time of a clock trigger as dealt with.
func (t Trigger) done(l Ledger, at time.Time) bool {
	if t.isOnce() {
		spent, found := l.spentOn(t.onceKey())
		return found && !spent.mistaken
	}
	local, isLocal := t.localTime(at)
	return l.covers(at) || isLocal && local.repeats(l.Local)
}

// localTime returns at as a reading of the host's wall clock, if the trigger names such a time of day.
func (t Trigger) localTime(at time.Time) (_ LocalTime, ok bool) {
	if t.hostZone == nil {
		return LocalTime{}, false
	}
	return localTime(at.In(t.hostZone)), true
}

// remembered keeps the two times around the last question, since a runner asks
// it at every step, and cron's answer is a search.
type remembered struct {
	schedule.Times
	prev, next time.Time
}

func (r *remembered) around(t time.Time) (prev, next time.Time) {
	if t.Before(r.prev) || !t.Before(r.next) {
		r.prev, r.next = r.Times.Prev(t), r.Times.Next(t)
	}
	return r.prev, r.next
}

func (r *remembered) Prev(t time.Time) time.Time {
	prev, _ := r.around(t)
	return prev
}

func (r *remembered) Next(t time.Time) time.Time {
	_, next := r.around(t)
	return next
}
