package policy

import "time"

// Corrected returns the timetable and the ledger as they would be had the clock
// always been set as it is now. installed is Since by both clocks, if that is known.
func (t Timetable) Corrected(l Ledger, installed, now Instant) (Timetable, Ledger) {
	switch setBack := installed.SetBack(now); {
	case setBack > 0:
		t.Since = t.Since.Add(-setBack)
	case t.Since.After(now.Wall.Add(onTimeSlack)), t.Since.Equal(l.WrongInstall):
		// When it really was is not known, and a run too many is better than one too few.
		l.WrongInstall = t.Since
		t.Since = time.Time{}
	}
	if l.EndedAt.Wall.Equal(l.LastEnded) {
		l = l.Ended(l.EndedAt.corrected(now))
	}
	if l.RanAt.SetBack(now) > 0 {
		// That run has caught up on what was really due by then.
		l.RanAt = l.RanAt.corrected(now)
		l = t.WithDone(l, l.RanAt.Wall, func(time.Time) bool { return true })
	}
	return t, t.withMistakenMisses(l, now.Wall)
}

// WithDone returns the ledger with each clock trigger's last time up to now dealt
// with, if isDone says so of it.
func (t Timetable) WithDone(l Ledger, now time.Time, isDone func(time.Time) bool) Ledger {
	for _, trigger := range t.Triggers {
		if trigger.Times == nil {
			continue
		}
		at := trigger.Times.Prev(now)
		switch {
		case at.IsZero():
		case trigger.isOnce():
			if _, known := l.spentOn(trigger.onceKey()); !known && isDone(at) {
				l = t.spent(l, trigger, false)
			}
		case !l.covers(at) && isDone(at):
			l = t.covered(l, trigger, at)
		}
	}
	return l
}

// Corrected returns the state as it would be had the clock always been set as it is now.
func (s State) Corrected(now Instant) State {
	setBack := s.FailureSeen.SetBack(now)
	if setBack == 0 {
		return s
	}
	s.FailureSeen = s.FailureSeen.corrected(now)
	for _, t := range []*time.Time{&s.FailedAt, &s.BackoffUntil, &s.RetryAfter} {
		if !t.IsZero() {
			*t = t.Add(-setBack)
		}
	}
	return s
}
