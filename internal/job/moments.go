package job

import (
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// zoneGrid divides the distance between any two time zones.
const zoneGrid = 15 * time.Minute

func intervalTimes(s schema.Schedule, zone *time.Location) (schedule.Times, error) {
	if s.Starting == "" {
		return schedule.Interval(s.Interval), nil
	}
	start, err := schedule.ParseMoment(s.Starting)
	if start.HasOffset && s.Timezone == "" {
		_, offset := start.Written.Zone()
		zone = time.FixedZone("", offset)
	}
	return schedule.Anchored{Start: start, Step: s.Interval.Std(), Location: zone}, err
}

func intervalWords(s schema.Schedule) string {
	words := "every " + durationWords(s.Interval)
	if s.Starting == "" {
		return words
	}
	return words + ", starting " + momentWords(s.Starting) + zoneWords(s)
}

// intervalWakeups does not rely on the host's zone, which may change before the next apply.
func intervalWakeups(s schema.Schedule, times schedule.Times, w *backends.Wakeups) {
	a, isAnchored := times.(schedule.Anchored)
	switch {
	case !isAnchored:
		w.Intervals = append(w.Intervals, s.Interval.Std())
	case a.FollowsWallClock():
		reading, zone := a.Reading(), s.Timezone
		if a.Start.HasOffset && zone == "" {
			reading, zone = a.First().UTC(), "UTC"
		}
		c := dailyAt(reading, zone)
		if a.Step%(7*day) == 0 {
			c.Weekdays = []int{int(reading.Weekday())}
		}
		w.Calendars = append(w.Calendars, c)
	case s.Timezone != "" || a.Start.HasOffset:
		addCycle(w, a.Step, a.First())
	case a.Step%time.Minute == 0 || zoneGrid%a.Step == 0:
		addCycle(w, commonDivisor(a.Step, zoneGrid), a.First())
	default: // from zone to zone it falls on other seconds
		w.AfterRun = append(w.AfterRun, time.Minute)
	}
}

func commonDivisor(a, b time.Duration) time.Duration {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func addCycle(w *backends.Wakeups, step time.Duration, through time.Time) {
	offset := through.Sub(schedule.Interval(step).Prev(through))
	w.Cycles = append(w.Cycles, backends.Cycle{Interval: step, Offset: offset})
}

func onceTimes(s schema.Schedule, zone *time.Location) (schedule.Times, error) {
	at, err := schedule.ParseMoment(s.At)
	return schedule.Once{At: at.In(zone)}, err
}

func onceWords(s schema.Schedule) string {
	if at, _ := schedule.ParseMoment(s.At); at.HasOffset {
		s.Timezone = ""
	}
	return "once, on " + momentWords(s.At) + zoneWords(s)
}

// onceWakeups names no year, so the timer never runs out and looks the same after its time as before.
func onceWakeups(s schema.Schedule, _ schedule.Times, w *backends.Wakeups) {
	at, _ := schedule.ParseMoment(s.At)
	reading, zone := at.Written, s.Timezone
	if at.HasOffset {
		reading, zone = reading.UTC(), "UTC"
	}
	c := dailyAt(reading, zone)
	c.Days, c.Months = []int{reading.Day()}, []int{int(reading.Month())}
	w.Calendars = append(w.Calendars, c)
	w.AfterStartup = append(w.AfterStartup, 0) // the time may come during the apply, before the timer is armed
}

// dailyAt returns the calendar that has the time of day of a reading.
func dailyAt(reading time.Time, zone string) backends.Calendar {
	everyDay, _ := schedule.ParseCron("@daily", time.UTC)
	c := calendarOf(everyDay, zone)
	c.Hours, c.Minutes, c.Second = []int{reading.Hour()}, []int{reading.Minute()}, reading.Second()
	return c
}

func momentWords(text string) string {
	m, err := schedule.ParseMoment(text)
	if err != nil {
		return text
	}
	return m.Written.Format("Mon ") + m.String()
}

// Past reports whether a schedule is due once, at a time that is not after now. The host's zone is that of now.
func Past(s schema.Schedule, now time.Time) bool {
	times, _ := Times(s, now.Location())
	once, isOnce := times.(schedule.Once)
	return isOnce && !once.At.After(now)
}
