package schedule

import (
	"slices"
	"time"
)

const (
	// maxShift is the largest clock change that counts as daylight saving.
	maxShift = 3 * time.Hour
	// horizon exceeds the longest wait there is: forty years, for 29 February
	// on one weekday.
	horizon = 50 * 365 * day
)

// Cron is a set of wall-clock minutes. Each list is sorted. Days and Weekdays lack
// what differs from month to month, and so may be empty; see [Cron.Cover].
type Cron struct {
	Minutes, Hours, Days, Months []int
	Weekdays                     []int // 0 is Sunday
	// EitherDay means that a day matches by Days or by Weekdays, not by both.
	EitherDay bool
	// FixedTime means that a time inside a daylight-saving gap is due when the
	// gap ends, and a repeated time only once.
	FixedTime bool
	Location  *time.Location

	monthDays   []monthDay
	nthWeekdays []nthWeekday
}

// Cover returns a cron of plain lists that is due whenever c is, and on the
// other days on which a day such as "the last" can fall.
func (c Cron) Cover() Cron {
	days, weekdays := slices.Clone(c.Days), slices.Clone(c.Weekdays)
	for _, d := range c.monthDays {
		days = append(days, d.dates()...)
	}
	for _, w := range c.nthWeekdays {
		weekdays = append(weekdays, int(w.weekday))
	}
	slices.Sort(days)
	slices.Sort(weekdays)
	c.Days, c.Weekdays = slices.Compact(days), slices.Compact(weekdays)
	c.monthDays, c.nthWeekdays = nil, nil
	return c
}

// Period returns a time within which the gaps between c's due times repeat.
func (c Cron) Period() time.Duration {
	const leapCycle = (4*365 + 1) * day
	switch {
	case c.varies(): // each month starts on each weekday
		return 7 * leapCycle
	case len(c.Days) < 31 || len(c.Months) < 12:
		return leapCycle
	case len(c.Weekdays) < 7:
		return 7 * day
	}
	return day
}

// varies reports whether c has a day that differs from month to month.
func (c Cron) varies() bool { return len(c.monthDays)+len(c.nthWeekdays) > 0 }

// Next implements [Times]. The result is in c's location.
func (c Cron) Next(after time.Time) time.Time {
	limit := after.Add(horizon)
	for from := after.Add(1).In(c.Location); from.Before(limit); {
		start, end := from.ZoneBounds()
		switch {
		case end.IsZero():
			end = limit
		case !end.After(from): // package time ends leap years a day early
			end = from.Add(time.Hour)
		}
		if due, ok := c.nextInPeriod(from, start, end); ok {
			return due.In(c.Location)
		}
		from = end.In(c.Location)
	}
	return time.Time{}
}

// Prev implements [Times]. It bisects with Next, so the two cannot disagree.
func (c Cron) Prev(atOrBefore time.Time) time.Time {
	reaches := func(back time.Duration) bool {
		next := c.Next(atOrBefore.Add(-back))
		return !next.IsZero() && !next.After(atOrBefore)
	}
	near, far := time.Duration(0), time.Minute
	for !reaches(far) {
		if far > horizon {
			return time.Time{}
		}
		near, far = far, 2*far
	}
	for far-near > time.Second {
		if middle := near + (far-near)/2; reaches(middle) {
			far = middle
		} else {
			near = middle
		}
	}
	return c.Next(atOrBefore.Add(-far))
}

// nextInPeriod searches from "from" on, within a period [start, end) in which
// the offset from UTC does not change.
func (c Cron) nextInPeriod(from, start, end time.Time) (time.Time, bool) {
	offset := offsetAt(from)
	wall := func(t time.Time) time.Time { return t.UTC().Add(offset) }

	if c.FixedTime && !start.IsZero() {
		shift := offset - offsetAt(start.Add(-1))
		sprangForward := shift > 0 && shift <= maxShift
		fellBack := shift < 0 && -shift <= maxShift
		switch {
		case sprangForward && from.Equal(start):
			if _, skipped := c.nextWall(wall(start).Add(-shift), wall(start)); skipped {
				return start, true
			}
		case fellBack && from.Before(start.Add(-shift)):
			from = start.Add(-shift) // these minutes were due before the clock went back
		}
	}
	due, ok := c.nextWall(wall(from), wall(end))
	return due.Add(-offset), ok
}

// nextWall returns the first matching minute in [from, end). All three are
// readings of the wall clock, held as UTC.
func (c Cron) nextWall(from, end time.Time) (time.Time, bool) {
	t := from.Add(time.Minute - 1).Truncate(time.Minute)
	for t.Before(end) {
		year, month, _ := t.Date()
		switch {
		case !slices.Contains(c.Months, int(month)):
			t = time.Date(year, month+1, 1, 0, 0, 0, 0, time.UTC)
		case !c.matchesDay(t):
			t = t.Truncate(day).Add(day)
		case !slices.Contains(c.Hours, t.Hour()):
			t = t.Truncate(time.Hour).Add(time.Hour)
		case !slices.Contains(c.Minutes, t.Minute()):
			t = t.Add(time.Minute)
		default:
			return t, true
		}
	}
	return time.Time{}, false
}

func (c Cron) matchesDay(t time.Time) bool {
	byDate := slices.Contains(c.Days, t.Day()) ||
		slices.ContainsFunc(c.monthDays, func(d monthDay) bool { return d.matches(t) })
	byWeekday := slices.Contains(c.Weekdays, int(t.Weekday())) ||
		slices.ContainsFunc(c.nthWeekdays, func(w nthWeekday) bool { return w.matches(t) })
	if c.EitherDay {
		return byDate || byWeekday
	}
	return byDate && byWeekday
}

func offsetAt(t time.Time) time.Duration {
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second
}
