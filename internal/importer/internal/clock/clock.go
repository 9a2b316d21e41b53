// Package clock is the times that other schedulers name, in one form.
//
// Start with [Clock]. [ParseSpan] reads a length of time.
package clock

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The fields of a [Clock], in cron's order.
const (
	Minute = iota
	Hour
	DayOfMonth
	Month
	DayOfWeek
)

// Clock is a set of wall-clock minutes.
type Clock struct {
	// Fields hold the values that match. An empty one matches all.
	Fields [5][]int
	// EitherDay means that the day of the month or of the week must match, and not both.
	EitherDay bool
	Zone      string
}

// Bounds returns the lowest and highest value of a field.
func Bounds(field int) (low, high int) {
	return [5]int{0, 0, 1, 1, 0}[field], [5]int{59, 23, 31, 12, 6}[field]
}

// Merge joins clocks that differ in a single field.
func Merge(clocks []Clock) []Clock {
	for field := range 5 {
		var merged []Clock
		index := map[string]int{}
		for _, c := range clocks {
			others := c
			others.Fields[field] = nil
			key := fmt.Sprint(others, c.Fields[field] == nil)
			if i, seen := index[key]; seen {
				merged[i].Fields[field] = append(merged[i].Fields[field], c.Fields[field]...)
			} else {
				c.Fields[field] = slices.Clone(c.Fields[field])
				index[key] = len(merged)
				merged = append(merged, c)
			}
		}
		clocks = merged
	}
	return clocks
}

// Possible reports whether some year has a date that matches.
func (c Clock) Possible() bool {
	days, months := c.Fields[DayOfMonth], c.Fields[Month]
	limitsBoth := days != nil && months != nil
	if !limitsBoth || c.EitherDay {
		return true
	}
	const leapYear = 2000
	return slices.ContainsFunc(months, func(m int) bool {
		date := time.Date(leapYear, time.Month(m), slices.Min(days), 0, 0, 0, 0, time.UTC)
		return date.Month() == time.Month(m)
	})
}

// FieldText writes a field as briefly as cron allows.
func (c Clock) FieldText(field int) string {
	values := slices.Compact(slices.Sorted(slices.Values(c.Fields[field])))
	low, high := Bounds(field)
	if len(values) == 0 || len(values) == high-low+1 {
		return "*"
	}
	mayBeStep := len(values) > 2 && values[0] == 0
	isStep := mayBeStep && slices.Equal(values, Steps(0, high, values[1]))
	if field <= Hour && isStep {
		return "*/" + strconv.Itoa(values[1])
	}
	name := strconv.Itoa
	if field == DayOfWeek {
		name = func(day int) string { return strings.ToLower(time.Weekday(day).String()[:3]) }
	}
	var items []string
	for len(values) > 0 {
		run := 1
		for run < len(values) && values[run] == values[0]+run {
			run++
		}
		if run < 3 {
			items = append(items, name(values[0]))
			values = values[1:]
		} else {
			items = append(items, name(values[0])+"-"+name(values[run-1]))
			values = values[run:]
		}
	}
	return strings.Join(items, ",")
}

// Steps lists the values from first to last, step apart.
func Steps(first, last, step int) (values []int) {
	for v := first; v <= last; v += step {
		values = append(values, v)
	}
	return values
}

// LongestGap bounds the time between two of the clock's minutes, roughly.
func (c Clock) LongestGap() time.Duration {
	const day = 24 * time.Hour
	switch {
	case c.Fields[Month] != nil:
		return 366 * day
	case c.Fields[DayOfMonth] != nil:
		return 31 * day
	case c.Fields[DayOfWeek] != nil:
		return 7 * day
	default:
		return day
	}
}
