package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
)

// The fields of a [clock], in cron's order.
const (
	minute = iota
	hour
	dayOfMonth
	month
	dayOfWeek
)

// clock is a set of wall-clock minutes.
type clock struct {
	// fields hold the values that match. An empty one matches all.
	fields [5][]int
	// eitherDay means that the day of the month or of the week must match, and not both.
	eitherDay bool
	zone      string
}

func bounds(field int) (low, high int) {
	return [5]int{0, 0, 1, 1, 0}[field], [5]int{59, 23, 31, 12, 6}[field]
}

// mergeClocks joins clocks that differ in a single field.
func mergeClocks(clocks []clock) []clock {
	for field := range 5 {
		var merged []clock
		index := map[string]int{}
		for _, c := range clocks {
			others := c
			others.fields[field] = nil
			key := fmt.Sprint(others, c.fields[field] == nil)
			if i, seen := index[key]; seen {
				merged[i].fields[field] = append(merged[i].fields[field], c.fields[field]...)
			} else {
				c.fields[field] = slices.Clone(c.fields[field])
				index[key], merged = len(merged), append(merged, c)
			}
		}
		clocks = merged
	}
	return clocks
}

// possible reports whether some year has a date that matches.
func (c clock) possible() bool {
	days, months := c.fields[dayOfMonth], c.fields[month]
	if days == nil || months == nil || c.eitherDay {
		return true
	}
	const leapYear = 2000
	return slices.ContainsFunc(months, func(m int) bool {
		return time.Date(leapYear, time.Month(m), slices.Min(days), 0, 0, 0, 0, time.UTC).Month() == time.Month(m)
	})
}

// addTo adds the clock as a schedule: in cron's form, unless cron would OR its days.
func (c clock) addTo(s *service) *hcltext.Block {
	var texts [5]string
	for field := range 5 {
		texts[field] = c.spell(field)
	}
	b := s.Add("schedule", "")
	switch everyDate, everyWeekday := texts[dayOfMonth] == "*", texts[dayOfWeek] == "*"; {
	case c.eitherDay && (everyDate || everyWeekday):
		texts[dayOfMonth], texts[dayOfWeek] = "*", "*"
		fallthrough
	case c.eitherDay || everyDate || everyWeekday:
		b.Set("cron", hcltext.String(strings.Join(texts[:], " ")))
	default:
		calendar := b.Add("calendar", "")
		for field, name := range []string{"minute", "hour", "day_of_month", "month", "day_of_week"} {
			if n, err := strconv.Atoi(texts[field]); err == nil {
				calendar.Set(name, hcltext.Literal(n))
			} else if texts[field] != "*" || field != month {
				calendar.Set(name, hcltext.String(texts[field]))
			}
		}
	}
	if c.zone != "" {
		b.Set("timezone", hcltext.String(c.zone))
	}
	return b
}

// spell writes a field as briefly as cron allows.
func (c clock) spell(field int) string {
	values := slices.Compact(slices.Sorted(slices.Values(c.fields[field])))
	low, high := bounds(field)
	if len(values) == 0 || len(values) == high-low+1 {
		return "*"
	}
	if field <= hour && len(values) > 2 && values[0] == 0 && slices.Equal(values, steps(0, high, values[1])) {
		return "*/" + strconv.Itoa(values[1])
	}
	name := strconv.Itoa
	if field == dayOfWeek {
		name = func(day int) string { return strings.ToLower(time.Weekday(day).String()[:3]) }
	}
	var items []string
	for len(values) > 0 {
		run := 1
		for run < len(values) && values[run] == values[0]+run {
			run++
		}
		if run < 3 {
			items, values = append(items, name(values[0])), values[1:]
		} else {
			items, values = append(items, name(values[0])+"-"+name(values[run-1])), values[run:]
		}
	}
	return strings.Join(items, ",")
}

func steps(first, last, step int) (values []int) {
	for v := first; v <= last; v += step {
		values = append(values, v)
	}
	return values
}

// longestGap bounds the time between two of the clock's minutes, roughly.
func (c clock) longestGap() time.Duration {
	const day = 24 * time.Hour
	switch {
	case c.fields[month] != nil:
		return 366 * day
	case c.fields[dayOfMonth] != nil:
		return 31 * day
	case c.fields[dayOfWeek] != nil:
		return 7 * day
	default:
		return day
	}
}

// setCatchUp says whether a schedule makes up missed times. The others do so
// however old the time is, so the window is widened to the gap between times.
func setCatchUp(b *hcltext.Block, persistent bool, gap time.Duration) {
	if !persistent {
		b.Set("persistent", no)
	} else if gap > 24*time.Hour {
		b.Set("catch_up_window", duration(gap))
	}
}

// addInterval adds an interval, and says where its times differ from the original's.
func (s *service) addInterval(at place, every time.Duration) *hcltext.Block {
	b := s.Add("schedule", "")
	b.Set("interval", duration(max(every.Round(time.Second), time.Second)))
	if every > time.Hour {
		s.differs(at, "The gap is the same, but it is counted from midnight UTC of 1 January 1970. For a time of day, use cron.")
	}
	return b
}
