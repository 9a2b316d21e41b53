package backendtest

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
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

// Asked returns the wake-ups that a valid schedule asks for, and its due times on a machine in local.
func Asked(s schema.Schedule, local *time.Location) (backends.Wakeups, schedule.Times) {
	s.Persistent = true
	wakeups, err := job.Wakeups([]schema.Schedule{s})
	if err != nil {
		panic(err)
	}
	times, _ := job.Times(s, local)
	return wakeups, times
}

// Cron is [Asked] for an expression. The zone is the schedule's own, or empty for local.
func Cron(expr, zone string, local *time.Location) (backends.Wakeups, schedule.Times) {
	return Asked(schema.Schedule{Type: schema.ScheduleCron, Cron: expr, Timezone: zone}, local)
}

// DrawDated draws a schedule with at or starting, mostly close to a change of the zone's clocks in that year.
// It may name the zone, or an offset, or leave it to the machine.
func DrawDated(t *rapid.T, zone *time.Location, year int) schema.Schedule {
	near := rapid.SampledFrom(Moments(year, zone)).Draw(t, "near").In(zone)
	_, offset := near.Zone()
	near = near.In(time.FixedZone("", offset)) // so that it may fall in a gap
	near = near.Add(time.Duration(rapid.IntRange(0, 180).Draw(t, "minutes")) * time.Minute)
	near = near.Add(rapid.SampledFrom([]time.Duration{0, 0, 20 * time.Second}).Draw(t, "seconds"))
	near = near.AddDate(0, 0, -rapid.SampledFrom([]int{0, 0, 1, 14}).Draw(t, "days"))
	moment := near.Format(rapid.SampledFrom([]string{time.DateTime, time.DateTime, time.RFC3339}).Draw(t, "form"))
	s := schema.Schedule{Timezone: rapid.SampledFrom([]string{"", zone.String()}).Draw(t, "timezone")}
	unit := rapid.SampledFrom([]time.Duration{0, time.Second, time.Minute, time.Hour, day, 7 * day}).Draw(t, "unit")
	if unit == 0 {
		s.Type, s.At = schema.ScheduleAt, moment
		return s
	}
	s.Type, s.Starting = schema.ScheduleInterval, moment
	s.Interval = schema.Duration(unit * time.Duration(rapid.IntRange(1, 100).Draw(t, "count")))
	return s
}

const day = 24 * time.Hour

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
	expr := strings.Join([]string{
		field("minute", 0, 59, "0", "30", "15", "*", "*/7"),
		field("hour", 0, 23, "2", "1", "0", "23", "*", "1-3"),
		field("day", 1, 28, "*", "*", "*", "*", "1,15,31", "L", "1W,LW", "L-2,15W", "L-3W"),
		field("month", 1, 12, "*"),
		field("weekday", 0, 6, "*", "*", "1-5", "sunL", "0#2,0#1,6L"),
	}, " ")
	if _, err := schedule.ParseCron(expr, time.UTC); errors.Is(err, schedule.ErrNever) {
		t.Skip(err) // draws another
	}
	return expr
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
