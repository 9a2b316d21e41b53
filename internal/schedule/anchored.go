package schedule

import "time"

// Anchored is due at its start and at each step after it. Steps of whole days keep
// the time of day in its zone, and all others are real time.
type Anchored struct {
	Start Moment
	// Step is a positive number of whole seconds.
	Step     time.Duration
	Location *time.Location
}

// FollowsWallClock reports whether each due time is the same time of day.
func (a Anchored) FollowsWallClock() bool { return a.Step%day == 0 }

// Reading returns what the zone's clocks show at the start, held as UTC.
func (a Anchored) Reading() time.Time {
	if a.Start.HasOffset {
		return readingOf(a.Start.In(a.Location))
	}
	return a.Start.Written
}

// First returns the first due time.
func (a Anchored) First() time.Time {
	if a.Start.HasOffset || a.FollowsWallClock() {
		return a.Start.In(a.Location)
	}
	// Not the end of a gap, which would move all later times to another minute.
	first, _ := whenClocksShow(a.Start.Written, a.Location)
	return first
}

// Next implements [Times].
func (a Anchored) Next(after time.Time) time.Time { return a.nth(a.countUpTo(after)) }

// Prev implements [Times].
func (a Anchored) Prev(atOrBefore time.Time) time.Time {
	if n := a.countUpTo(atOrBefore); n > 0 {
		return a.nth(n - 1)
	}
	return time.Time{}
}

// nth returns a due time, counting from 0. It reckons in seconds, since a Duration ends at 292 years.
func (a Anchored) nth(n int64) time.Time {
	elapsed := n * int64(a.Step/time.Second)
	if n == 0 || !a.FollowsWallClock() {
		return time.Unix(a.First().Unix()+elapsed, 0).In(a.Location)
	}
	return Moment{Written: time.Unix(a.Reading().Unix()+elapsed, 0).UTC()}.In(a.Location)
}

// countUpTo returns how many due times are not after t.
func (a Anchored) countUpTo(t time.Time) int64 {
	// A change of the clocks can make the quotient one too large.
	n := max((t.Unix()-a.First().Unix())/int64(a.Step/time.Second)-1, 0)
	for !a.nth(n).After(t) {
		n++
	}
	return n
}
