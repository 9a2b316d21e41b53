package systemd

import (
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// calendarEvent formats c for OnCalendar=, where day and weekday must both match.
func calendarEvent(c backends.Calendar) string {
	date := "*-" + field(c.Months, 1, 12) + "-" + field(c.Days, 1, 31)
	clock := field(c.Hours, 0, 23) + ":" + field(c.Minutes, 0, 59) + ":" + twoDigits(c.Second)
	event := date + " " + clock
	if len(c.Weekdays) < 7 {
		names := make([]string, len(c.Weekdays))
		for i, day := range c.Weekdays {
			names[i] = time.Weekday(day).String()[:3]
		}
		event = strings.Join(names, ",") + " " + event
	}
	if c.Zone != "" {
		event += " " + c.Zone
	}
	return event
}

// field formats a sorted set of numbers from least to most. It never uses
// systemd's START/STEP, which overshoots when it carries into the next field.
func field(values []int, least, most int) string {
	if len(values) == most-least+1 {
		return "*"
	}
	var parts []string
	for len(values) > 0 {
		run := 1
		for run < len(values) && values[run] == values[0]+run {
			run++
		}
		if run < 3 {
			parts = append(parts, twoDigits(values[0]))
			values = values[1:]
		} else {
			parts = append(parts, twoDigits(values[0])+".."+twoDigits(values[run-1]))
			values = values[run:]
		}
	}
	return strings.Join(parts, ",")
}

func twoDigits(n int) string { return strconv.Itoa(100 + n)[1:] }

// gridEvents returns events that together are every step seconds from offset
// seconds after midnight UTC. The step divides a day.
func gridEvents(step, offset int) []string {
	// Minutes with the same seconds share an event, and so do hours with the same minutes.
	var hours groups
	for hour := range 24 {
		var minutes groups
		for minute := range 60 {
			var seconds []int
			for s := (step + offset - (hour*60+minute)*60%step) % step; s < 60; s += step {
				seconds = append(seconds, s)
			}
			if len(seconds) > 0 {
				minutes.add(field(seconds, 0, 59), minute)
			}
		}
		for _, seconds := range minutes.keys {
			hours.add(field(minutes.members[seconds], 0, 59)+":"+seconds, hour)
		}
	}
	events := make([]string, len(hours.keys))
	for i, rest := range hours.keys {
		events[i] = "*-*-* " + field(hours.members[rest], 0, 23) + ":" + rest + " UTC"
	}
	return events
}

// groups collects numbers by key, and keeps the keys in order of arrival.
type groups struct {
	keys    []string
	members map[string][]int
}

func (g *groups) add(key string, member int) {
	if g.members == nil {
		g.members = map[string][]int{}
	}
	if g.members[key] == nil {
		g.keys = append(g.keys, key)
	}
	g.members[key] = append(g.members[key], member)
}
