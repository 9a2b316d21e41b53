package wake

import (
	"fmt"
	"slices"
	"sync"
	"time"
	_ "time/tzdata" // Windows has no zone database

	"github.com/svcplan/svcplan/backends"
)

// A zone's rules are read from these years. Wake-ups for its clock changes
// name a month and a weekday but no year, so they last as long as the rules do.
const (
	firstYear = 2025
	lastYear  = 2045
)

// Zones looks zones up, each only once. It is safe for concurrent use.
type Zones struct {
	// Local is the machine's zone. Nil is UTC.
	Local *time.Location
	known sync.Map // name to *Zone
}

// Zone is what a time zone does to wall clocks.
type Zone struct {
	// Offsets are all its distances from UTC, in minutes east.
	Offsets []int
	shifts  []shift
}

// shift is one change of the clocks.
type shift struct {
	at            time.Time
	before, after *time.Location
	by            time.Duration // forward is positive
	// odd marks a gap that does not start on the hour, or that ends what the zone
	// calls daylight saving, as in Ireland.
	odd bool
}

// Lookup returns the zone with an IANA name, or the machine's for "".
func (z *Zones) Lookup(name string) (*Zone, error) {
	if zone, ok := z.known.Load(name); ok {
		return zone.(*Zone), nil
	}
	location, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("the time zone %q is unknown; use a name such as Europe/Berlin", name)
	}
	if name == "" && z.Local != nil {
		location = z.Local
	}
	zone := scanZone(location)
	z.known.Store(name, zone)
	return zone, nil
}

func scanZone(location *time.Location) *Zone {
	t := time.Date(firstYear, time.January, 1, 0, 0, 0, 0, location)
	_, offset := t.Zone()
	zone := &Zone{Offsets: []int{offset / 60}}
	for t.Year() <= lastYear {
		_, end := t.ZoneBounds()
		if end.IsZero() {
			break
		}
		if !end.After(t) { // ZoneBounds stalls on the last day of a leap year
			end = t.Add(Day)
		}
		if _, next := end.Zone(); next != offset {
			zone.Offsets = append(zone.Offsets, next/60)
			zone.shifts = append(zone.shifts, shift{
				at:     end,
				before: time.FixedZone("", offset),
				after:  time.FixedZone("", next),
				by:     time.Duration(next-offset) * time.Second,
				odd:    next > offset && (end.Minute() != 0 || !end.IsDST()),
			})
			offset = next
		}
		t = end
	}
	zone.Offsets = Set(zone.Offsets)
	return zone
}

// GapEnds returns the moments at which c may be due because the clocks jumped
// over one of its times. Each is in the zone's new offset.
func (z *Zone) GapEnds(c backends.Calendar) []time.Time {
	var ends []time.Time
	for _, s := range z.shifts {
		if c.FixedTime && len(matches(c, s.at.In(s.before), s.by)) > 0 {
			ends = append(ends, s.at.In(s.after))
		}
	}
	return ends
}

// Repeats returns the moments at which c may be due for a second time because
// the clocks went back.
func (z *Zone) Repeats(c backends.Calendar) []time.Time {
	if c.FixedTime {
		return nil
	}
	var repeats []time.Time
	for _, s := range z.shifts {
		repeats = append(repeats, matches(c, s.at.In(s.after), -s.by)...)
	}
	return repeats
}

// AfterOddGaps returns the moments at which c may be due in the day after an odd
// gap that holds one of its times. systemd can skip all that is left of that day.
func (z *Zone) AfterOddGaps(c backends.Calendar) []time.Time {
	var moments []time.Time
	for _, s := range z.shifts {
		if s.odd && len(matches(c, s.at.In(s.before), time.Hour)) > 0 {
			moments = append(moments, matches(c, s.at.In(s.after), Day)...)
		}
	}
	return moments
}

// matches returns the minutes of a span that have one of c's months and times
// of day. The day is not looked at, since it differs from year to year.
func matches(c backends.Calendar, from time.Time, span time.Duration) []time.Time {
	if span <= 0 || !slices.Contains(c.Months, int(from.Month())) {
		return nil
	}
	var found []time.Time
	hour, minute, _ := from.Clock()
	for i := range int(span / time.Minute) {
		m := minute + i
		if slices.Contains(c.Hours, (hour+m/60)%24) && slices.Contains(c.Minutes, m%60) {
			found = append(found, from.Add(time.Duration(i)*time.Minute))
		}
	}
	return found
}

// Yearly returns a few calendars that hold the moments, as their own clocks
// show them, in every week of the same month of any year.
func Yearly(moments []time.Time) []backends.Calendar {
	var calendars []backends.Calendar
	for _, t := range moments {
		hour, minute, _ := t.Clock()
		i := slices.IndexFunc(calendars, func(c backends.Calendar) bool { return c.Hours[0] == hour })
		if i < 0 {
			i = len(calendars)
			calendars = append(calendars, backends.Calendar{Hours: []int{hour}, Days: Steps(1, 1, 32)})
		}
		c := &calendars[i]
		c.Minutes = insert(c.Minutes, minute)
		c.Months = insert(c.Months, int(t.Month()))
		c.Weekdays = insert(c.Weekdays, int(t.Weekday()))
	}
	return mergeHours(calendars)
}

// mergeHours joins the calendars that differ only in their hour.
func mergeHours(calendars []backends.Calendar) (merged []backends.Calendar) {
	for _, c := range calendars {
		i := slices.IndexFunc(merged, func(m backends.Calendar) bool {
			sameDays := slices.Equal(m.Months, c.Months) && slices.Equal(m.Weekdays, c.Weekdays)
			return sameDays && slices.Equal(m.Minutes, c.Minutes)
		})
		if i < 0 {
			merged = append(merged, c)
		} else {
			merged[i].Hours = insert(merged[i].Hours, c.Hours[0])
		}
	}
	return merged
}

func insert(set []int, value int) []int {
	if i, found := slices.BinarySearch(set, value); !found {
		return slices.Insert(set, i, value)
	}
	return set
}
