package schedule

import (
	"strings"
	"time"
)

// Moment is a date and a time of day, in whole seconds, as someone wrote them.
type Moment struct {
	// Written is in the offset that the text has, or else in UTC.
	Written time.Time
	// HasOffset means that it is the same instant in every zone.
	HasOffset bool
}

// ParseMoment reads "2027-03-01 09:00", with or without the time or its seconds, or RFC 3339.
func ParseMoment(text string) (Moment, error) {
	iso := strings.Join(strings.Fields(strings.ToUpper(text)), "T")
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly,
	} {
		t, err := time.ParseInLocation(layout, iso, time.UTC)
		plausible := 1970 <= t.Year() && t.Year() < 9000
		if err == nil && plausible {
			whole := t.Add(time.Second - 1).Truncate(time.Second) // never early
			return Moment{Written: whole, HasOffset: strings.Contains(layout, "Z")}, nil
		}
	}
	return Moment{}, invalid("%q is not a date and time", text).
		Remedy(`Write a date that exists, as in "2027-03-01 09:00" or "2027-03-01T09:00:00+01:00". ` +
			`A zone's name goes in timezone.`)
}

// String is the one spelling of m, which [ParseMoment] reads back.
func (m Moment) String() string {
	if m.HasOffset {
		return m.Written.Format(time.RFC3339)
	}
	return strings.TrimSuffix(m.Written.Format(time.DateTime), ":00")
}

// In returns the instant that m is in a zone. As in cron, a time that the clocks skip
// comes when the gap ends, and of one that they repeat the first counts.
func (m Moment) In(zone *time.Location) time.Time {
	if m.HasOffset {
		return m.Written.In(zone)
	}
	at, skipped := whenClocksShow(m.Written, zone)
	if skipped {
		at, _ = at.ZoneBounds()
	}
	return at
}

// whenClocksShow returns the first instant at which a zone's clocks show a reading, which is
// held as UTC. If they skip it, that is the instant at which they would have.
func whenClocksShow(reading time.Time, zone *time.Location) (_ time.Time, skipped bool) {
	before, after := offsetAt(reading.Add(-day).In(zone)), offsetAt(reading.Add(day).In(zone))
	for _, offset := range []time.Duration{before, after} {
		if at := reading.Add(-offset).In(zone); offsetAt(at) == offset {
			return at, false
		}
	}
	return reading.Add(-before).In(zone), true
}

// readingOf returns what t's own clock shows, held as UTC.
func readingOf(t time.Time) time.Time { return t.UTC().Add(offsetAt(t)) }

// Once is due at one instant.
type Once struct{ At time.Time }

// Next implements [Times].
func (o Once) Next(after time.Time) time.Time {
	if o.At.After(after) {
		return o.At
	}
	return time.Time{}
}

// Prev implements [Times].
func (o Once) Prev(atOrBefore time.Time) time.Time {
	if o.At.After(atOrBefore) {
		return time.Time{}
	}
	return o.At
}
