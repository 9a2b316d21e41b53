package policy

import (
	"slices"
	"time"
)

// Ledger records which due times a service has dealt with. Its JSON keys are a stored format.
type Ledger struct {
	// Spans are sorted stretches of Unix seconds, ends included. One mark would
	// do for "at most once", but then a clock that was briefly set years ahead
	// would silence the service for those years.
	Spans [][2]int64 `json:"spans,omitempty"`
	// Spent lists the triggers that were due once.
	Spent []Spent `json:"spent,omitempty"`
	// RanAtStartup is the boot or login in which run_on_startup last ran.
	RanAtStartup string `json:"greeted,omitempty"`
	// Startup is the boot or login in which the after_startup triggers up to StartupDelay have run.
	Startup      string        `json:"startup,omitempty"`
	StartupDelay time.Duration `json:"startup_delay,omitempty"`
	// LastEnded is the moment that after_success counts from.
	LastEnded time.Time `json:"rested,omitzero"`
	// EndedAt is LastEnded by both clocks, and RanAt when a due time last became a run.
	EndedAt Instant `json:"ended_at,omitzero"`
	RanAt   Instant `json:"ran_at,omitzero"`
	// Local is the last due time that was a time of day in the host's zone.
	Local LocalTime `json:"local,omitzero"`
	// WrongInstall is an install time that was once seen to lie in the future.
	WrongInstall time.Time `json:"wrong_install,omitzero"`
}

// LocalTime is a reading of the host's wall clock.
type LocalTime struct {
	// Seconds are Unix seconds with the zone's Offset added.
	Seconds int64 `json:"seconds"`
	Offset  int   `json:"offset"`
}

func localTime(t time.Time) LocalTime {
	_, offset := t.Zone()
	return LocalTime{Seconds: t.Unix() + int64(offset), Offset: offset}
}

// shortlyBefore reports whether t is no later than last, and no further back than a change of zone can take it.
func (t LocalTime) shortlyBefore(last LocalTime) bool {
	const widestChange = 26 * 60 * 60
	behind := last.Seconds - t.Seconds
	return 0 <= behind && behind < widestChange
}

// repeats reports whether t is a time of day that had come already, before the host changed its zone.
func (t LocalTime) repeats(last LocalTime) bool {
	return t.Offset != last.Offset && t.shortlyBefore(last)
}

const maxSpans = 24

// Ended returns the ledger after a run that is over at now.
func (l Ledger) Ended(now Instant) Ledger {
	l.LastEnded, l.EndedAt = now.Wall, now
	return l
}

// Merged returns the ledger with the due times of another added.
func (l Ledger) Merged(other Ledger) Ledger {
	for _, span := range other.Spans {
		l.add(span)
	}
	for _, spent := range other.Spent {
		if _, known := l.spentOn(spent.At); !known {
			l.Spent = append(slices.Clip(l.Spent), spent)
		}
	}
	return l
}

// span returns the span that holds t.
func (l Ledger) span(t time.Time) ([2]int64, bool) {
	for _, span := range l.Spans {
		if span[0] <= t.Unix() && t.Unix() <= span[1] {
			return span, true
		}
	}
	return [2]int64{}, false
}

func (l Ledger) covers(t time.Time) bool {
	_, found := l.span(t)
	return found
}

// coversAnyOf reports whether some moment from one time to another is covered.
func (l Ledger) coversAnyOf(from, to time.Time) bool {
	overlaps := func(span [2]int64) bool { return from.Unix() <= span[1] && span[0] <= to.Unix() }
	return slices.ContainsFunc(l.Spans, overlaps)
}

// add covers a span. To stay small it closes the earliest gap, but never the one
// after span, which is still to come. A gap that lies ahead is the trace of a wrong
// clock, and closing it would silence the service.
func (l *Ledger) add(span [2]int64) {
	var before, after [][2]int64
	for _, other := range l.Spans {
		switch {
		case other[1] < span[0]:
			before = append(before, other)
		case other[0] > span[1]:
			after = append(after, other)
		default:
			span = [2]int64{min(span[0], other[0]), max(span[1], other[1])}
		}
	}
	l.Spans = slices.Concat(before, [][2]int64{span}, after)
	if len(l.Spans) > maxSpans {
		gap := 0
		if len(before) == 0 {
			gap = 1
		}
		l.Spans[gap][1] = l.Spans[gap+1][1]
		l.Spans = slices.Delete(l.Spans, gap+1, gap+2)
	}
}
