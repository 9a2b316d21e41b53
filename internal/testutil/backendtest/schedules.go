package backendtest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
)

// Zones have between them every odd thing that clocks do: changes at midnight,
// of half an hour and of two hours, and offsets of half and quarter hours.
var Zones = []string{
	"UTC", "America/New_York", "Europe/Berlin", "Europe/Dublin", "America/Santiago", "America/Nuuk",
	"Asia/Kathmandu", "Asia/Kolkata", "Australia/Lord_Howe", "Pacific/Chatham", "Africa/Cairo", "Antarctica/Troll",
}

// Zone loads a zone that must exist.
func Zone(name string) *time.Location {
	location, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return location
}

// Cron returns the wake-ups that a valid expression asks for, and its due times.
// The zone is the schedule's own, or empty for local.
func Cron(expr, zone string, local *time.Location) (backends.Wakeups, schedule.Times) {
	if zone != "" {
		local = Zone(zone)
	}
	c, err := schedule.ParseCron(expr, local)
	if err != nil {
		panic(err)
	}
	return backends.Wakeups{CatchUp: true, Calendars: []backends.Calendar{{
		Minutes: c.Minutes, Hours: c.Hours, Days: c.Days, Months: c.Months, Weekdays: c.Weekdays,
		EitherDay: c.EitherDay, FixedTime: c.FixedTime, Zone: zone,
	}}}, c
}

// DrawCron draws an expression, biased towards the hours in which clocks change.
func DrawCron(t *rapid.T) string {
	field := func(label string, least, most int, usual ...string) string {
		number := rapid.IntRange(least, most)
		return rapid.OneOf(rapid.SampledFrom(usual), rapid.SampledFrom(usual), rapid.Custom(func(t *rapid.T) string {
			a, b := number.Draw(t, "a"), number.Draw(t, "b")
			a, b = min(a, b), max(a, b)
			forms := []string{
				fmt.Sprint(a), fmt.Sprintf("%d,%d", a, b), fmt.Sprintf("%d-%d", a, b), fmt.Sprintf("*/%d", max(a, 2)),
			}
			return rapid.SampledFrom(forms).Draw(t, "form")
		})).Draw(t, label)
	}
	return strings.Join([]string{
		field("minute", 0, 59, "0", "30", "15", "*", "*/7"),
		field("hour", 0, 23, "2", "1", "0", "23", "*", "1-3"),
		field("day", 1, 28, "*", "*", "1,15,31"),
		field("month", 1, 12, "*"),
		field("weekday", 0, 6, "*", "*", "1-5"),
	}, " ")
}

// Moments returns the start of a year, and moments shortly before each change of the zones' clocks in it.
func Moments(year int, zones ...*time.Location) []time.Time {
	moments := []time.Time{time.Date(year, time.January, 1, 0, 0, 0, 0, time.UTC)}
	for _, zone := range zones {
		for t := moments[0].In(zone); ; {
			_, end := t.ZoneBounds()
			if !end.After(t) || end.Year() > year {
				break
			}
			moments = append(moments, end.Add(-2*time.Hour), end.Add(-time.Minute))
			t = end
		}
	}
	return moments
}

// Hold returns the value of --hold in a runner's command, or zero.
func Hold(command []string) time.Duration {
	hold, _ := time.ParseDuration(command[slices.Index(command, "--hold")+1])
	return hold
}
