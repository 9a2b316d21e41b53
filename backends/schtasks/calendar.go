package schtasks

import (
	"slices"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

const (
	// maxPerCalendar leaves room for the triggers of boot and logon.
	maxPerCalendar = 40
	minutesPerDay  = 24 * 60
	// StartWhenAvailable is promised only to triggers that end or repeat.
	endBoundary = "2199-12-31T00:00:00"
)

func (t *triggers) addCalendar(c backends.Calendar, zone *wake.Zone) {
	if c.Zone != "" {
		t.addZoned(c, zone)
		return
	}
	parts := wake.Split(c)
	gapEnds := wake.Yearly(zone.GapEnds(c))
	count := len(parts) * len(c.Hours) * len(c.Minutes)
	hourly := len(c.Hours) == 24 && wake.EveryDay(parts[0])
	// Whether a daily trigger fires twice when the clocks go back is not documented.
	needsHourly := hourly || count > maxPerCalendar || len(zone.Repeats(c)) > 0
	if needsHourly {
		t.addHourly(c, zone, hourly)
		return
	}
	// These triggers have no Repetition, which would stay idle on the day of registration.
	for _, part := range slices.Concat(parts, gapEnds) {
		for _, hour := range part.Hours {
			for _, minute := range part.Minutes {
				start := origin().Add(time.Duration(hour*60+minute) * time.Minute).Format(localLayout)
				t.list = append(t.list, element("CalendarTrigger",
					leaf("StartBoundary", start),
					leaf("EndBoundary", endBoundary),
					days(part),
				))
			}
		}
	}
	limitsBoth := len(c.Days) < 31 && len(c.Weekdays) < 7
	if limitsBoth && !c.EitherDay {
		t.warn("a day that must also be a certain weekday", "on that day of every month it names")
	}
}

// addHourly wakes the job at c's minutes in every hour of the local clock.
// If asked is set, c itself is due every hour.
func (t *triggers) addHourly(c backends.Calendar, zone *wake.Zone, asked bool) {
	local := slices.Clone(c.Minutes)
	for _, end := range zone.GapEnds(c) {
		local = append(local, end.Minute())
	}
	// A repetition counts real time, and some clocks change by half an hour.
	var minutes []int
	for _, offset := range zone.Offsets {
		shift := offset - zone.Offsets[0]
		for _, minute := range local {
			minutes = append(minutes, modulo(minute+shift, 60), modulo(minute-shift, 60))
		}
	}
	perHour := t.addCycle(wake.Set(minutes), 60, localLayout)
	if !asked || perHour > len(c.Minutes) {
		t.warn("this calendar in a few triggers", wake.Hourly(perHour))
	}
}

// addZoned wakes the job each day at c's times under every offset that its zone
// has. These are fixed moments, so the machine's own zone does not matter.
func (t *triggers) addZoned(c backends.Calendar, zone *wake.Zone) {
	var minutes []int
	for _, offset := range zone.Offsets {
		for _, hour := range c.Hours {
			for _, minute := range c.Minutes {
				minutes = append(minutes, modulo(hour*60+minute-offset, minutesPerDay))
			}
		}
	}
	for _, end := range zone.GapEnds(c) {
		minutes = append(minutes, end.UTC().Hour()*60+end.UTC().Minute())
	}
	perDay := t.addCycle(wake.Set(minutes), minutesPerDay, utcLayout)
	if perDay > len(c.Hours)*len(c.Minutes) || !wake.EveryDay(wake.Split(c)[0]) {
		often := strconv.Itoa(perDay) + " times a day"
		if perDay == 1 {
			often = "every day"
		}
		t.warn("the time zone "+c.Zone, often)
	}
}

// addCycle covers a set of minutes that comes round every length minutes, with
// the fewest wake-ups that a few repeating triggers can give. It returns how
// many those are in each round.
func (t *triggers) addCycle(minutes []int, length int, layout string) int {
	var best []int
	bestPeriod := 0
	for period := 1; period <= length; period++ {
		if length%period != 0 {
			continue
		}
		starts := make([]int, len(minutes))
		for i, minute := range minutes {
			starts[i] = minute % period
		}
		starts = wake.Set(starts)
		better := len(starts) <= maxPerCalendar && len(starts)*bestPeriod < len(best)*period
		if best == nil || better {
			best, bestPeriod = starts, period
		}
	}
	for _, minute := range best {
		start := origin().Add(time.Duration(minute) * time.Minute)
		t.list = append(t.list, repeating(start.Format(layout), time.Duration(bestPeriod)*time.Minute))
	}
	return len(best) * length / bestPeriod
}

func modulo(n, m int) int { return (n%m + m) % m }

// days returns the schedule of a CalendarTrigger for c's days. Given both days
// and weekdays, it uses only the days.
func days(c backends.Calendar) *node {
	months := listOf("Months", c.Months, func(n int) *node { return element(time.Month(n).String()) })
	weekdays := listOf("DaysOfWeek", c.Weekdays, func(n int) *node { return element(time.Weekday(n).String()) })
	switch {
	case wake.EveryDay(c):
		return element("ScheduleByDay", leaf("DaysInterval", "1"))
	case len(c.Days) < 31 || len(c.Weekdays) == 7:
		daysOfMonth := listOf("DaysOfMonth", c.Days, func(n int) *node { return leaf("Day", strconv.Itoa(n)) })
		return element("ScheduleByMonth", daysOfMonth, months)
	case len(c.Months) == 12:
		return element("ScheduleByWeek", leaf("WeeksInterval", "1"), weekdays)
	default:
		weeks := element("Weeks",
			leaf("Week", "1"), leaf("Week", "2"), leaf("Week", "3"), leaf("Week", "4"), leaf("Week", "Last"))
		return element("ScheduleByMonthDayOfWeek", weeks, weekdays, months)
	}
}

func listOf(name string, values []int, item func(int) *node) *node {
	list := element(name)
	for _, value := range values {
		list.Children = append(list.Children, item(value))
	}
	return list
}
