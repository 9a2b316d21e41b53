package policy

import (
	"cmp"
	"slices"
	"time"
)

// Ledger records which due times a service has dealt with. Its JSON keys are a stored format.
type Ledger struct {
	// Spans are sorted stretches of Unix seconds, ends included. One mark would
	// do for "at most once", but then a clock that was briefly set years ahead
	// would silence the service for those years.
	Spans [][2]int64 `json:"spans,omitempty"`
	// RanAtStartup is the boot or login in which run_on_startup last ran.
	RanAtStartup string `json:"greeted,omitempty"`
	// Startup is the boot or login in which the after_startup triggers up to StartupDelay have run.
	Startup      string        `json:"startup,omitempty"`
	StartupDelay time.Duration `json:"startup_delay,omitempty"`
	// LastEnded is the moment that after_success counts from.
	LastEnded time.Time `json:"rested,omitzero"`
}

const maxSpans = 8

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

// cover adds t, which is not covered. To stay small it closes the narrowest
// gap, but never the one after t, which is still to come.
func (l *Ledger) cover(t time.Time) {
	byStart := func(span [2]int64, second int64) int { return cmp.Compare(span[0], second) }
	at, _ := slices.BinarySearchFunc(l.Spans, t.Unix(), byStart)
	spans := slices.Insert(slices.Clone(l.Spans), at, [2]int64{t.Unix(), t.Unix()})
	if len(spans) > maxSpans {
		gap := func(i int) int64 { return spans[i+1][0] - spans[i][1] }
		narrowest := -1
		for i := range len(spans) - 1 {
			if i == at {
				continue
			}
			if narrowest < 0 || gap(i) < gap(narrowest) {
				narrowest = i
			}
		}
		spans[narrowest][1] = spans[narrowest+1][1]
		spans = slices.Delete(spans, narrowest+1, narrowest+2)
	}
	l.Spans = spans
}
