package schtasks

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/clock"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/xmltree"
	"github.com/svcplan/svcplan/internal/schedule"
)

const oneDay = 24 * time.Hour

func (t task) convertTrigger(trigger *xmltree.Element) {
	var schedules []*hcltext.Block
	var err error
	switch name := trigger.Name(); {
	case trigger.Find("Enabled") != nil && !lex.IsTrue(trigger.TextAt("Enabled")):
		err = convert.Reason("It is disabled")
	case name == "BootTrigger" || name == "LogonTrigger":
		t.convertStartup(trigger)
	case name == "TimeTrigger" || name == "CalendarTrigger":
		schedules, err = t.convertTimes(trigger)
	default:
		err = convert.Reason("No trigger matches it. Keep a small task that runs `svcplan trigger`")
	}
	if err != nil {
		details := strings.Fields(trigger.TextAt("StartBoundary") + trigger.TextAt("Subscription"))
		what := strings.TrimSpace(trigger.Name() + " " + strings.Join(details, " "))
		t.Omit(t.where(trigger), what, err.Error()+".")
		return
	}
	for _, b := range schedules {
		if jitter, _ := parseISODuration(trigger.TextAt("RandomDelay")); jitter > 0 {
			b.Set("jitter", convert.Duration(jitter))
		}
	}
	for _, limit := range []string{"EndBoundary", "ExecutionTimeLimit"} {
		if value := trigger.TextAt(limit); value != "" {
			t.Omit(t.where(trigger), limit+" "+value, "A schedule has no end, and no timeout of its own.")
		}
	}
}

func (t task) convertStartup(trigger *xmltree.Element) {
	delay, _ := parseISODuration(trigger.TextAt("Delay"))
	t.Add("schedule", "").Set("after_startup", convert.Duration(delay))
	every, _ := parseISODuration(trigger.TextAt("Repetition/Interval"))
	switch {
	case every <= 0:
	case trigger.TextAt("Repetition/Duration") == "":
		t.AddInterval(t.where(trigger), every)
	default:
		t.Omit(t.where(trigger), "the Repetition of "+trigger.Name(),
			"No schedule repeats for a limited time after startup.")
	}
}

func (t task) convertTimes(trigger *xmltree.Element) (schedules []*hcltext.Block, err error) {
	at := t.where(trigger)
	persistent := lex.IsTrue(t.root.TextAt("Settings/StartWhenAvailable"))
	start, zone, err := parseBoundary(trigger.TextAt("StartBoundary"))
	if err != nil {
		return nil, err
	}
	every, _ := parseISODuration(trigger.TextAt("Repetition/Interval"))
	during, _ := parseISODuration(trigger.TextAt("Repetition/Duration"))
	apart, _ := strconv.ParseUint(trigger.TextAt("ScheduleByDay/DaysInterval"), 10, 16)
	isOnce := trigger.Name() == "TimeTrigger"
	repeatsForever := every != 0 && during <= 0
	if isOnce && !repeatsForever {
		return nil, convert.Reason("It runs only once. If that is still to come, write a schedule with at")
	}
	if start.After(t.conv.Now.Add(oneDay)) {
		t.Differs(at, "It was not to start until "+start.Format(time.DateOnly)+".")
	}
	if every == 0 && apart > 1 {
		every = time.Duration(apart) * oneDay
		isOnce = true
	}
	if isOnce && !dividesDay(every) {
		b := t.AddInterval(at, every)
		convert.SetCatchUp(b, persistent, every)
		return []*hcltext.Block{b}, nil
	}

	days, err := daysOf(trigger)
	if err != nil {
		return nil, err
	}
	days.Zone = zone
	clocks, err := timesOfDay(days, start, every, during)
	if err != nil {
		return nil, err
	}
	if start.Second() != 0 {
		t.Differs(at, "The seconds of "+start.Format(time.TimeOnly)+" were dropped.")
	}
	for _, c := range clock.Merge(clocks) {
		b := t.AddClock(c)
		convert.SetCatchUp(b, persistent, c.LongestGap())
		schedules = append(schedules, b)
	}
	return schedules, nil
}

// dividesDay reports whether repetitions fall on the same whole minutes every day.
func dividesDay(every time.Duration) bool { return oneDay%every == 0 && every%time.Minute == 0 }

// parseBoundary reads a time, which is local unless it has an offset.
func parseBoundary(text string) (start time.Time, zone string, err error) {
	if start, err = time.Parse("2006-01-02T15:04:05", text); err == nil {
		return start, "", nil
	}
	if start, err = time.Parse(time.RFC3339, text); err != nil {
		return start, "", convert.Reason("Its StartBoundary is not a time")
	}
	_, offset := start.Zone()
	zone = fmt.Sprintf("Etc/GMT%+d", -offset/3600) // these names count westward
	if offset == 0 {
		zone = "UTC"
	}
	if _, err := schedule.LoadZone(zone); err != nil || offset%3600 != 0 {
		return start, "", convert.Reason("No time zone keeps that offset all year. " +
			"Write a cron schedule with a timezone")
	}
	return start, zone, nil
}

// daysOf returns the days on which a trigger starts.
func daysOf(trigger *xmltree.Element) (c clock.Clock, err error) {
	isSchedule := func(e *xmltree.Element) bool { return strings.HasPrefix(e.Name(), "ScheduleBy") }
	i := slices.IndexFunc(trigger.Children, isSchedule)
	if i < 0 {
		return c, nil
	}
	by := trigger.Children[i]
	if apart := by.TextAt("DaysInterval") + by.TextAt("WeeksInterval"); apart != "" && apart != "1" {
		return c, convert.Reason("It skips whole days or weeks. " +
			"Write an interval with starting for each of its days and times")
	}
	for n := range 12 {
		if by.Find("Months/"+time.Month(n+1).String()) != nil {
			c.Fields[clock.Month] = append(c.Fields[clock.Month], n+1)
		}
	}
	if len(c.Fields[clock.Month]) == 12 {
		c.Fields[clock.Month] = nil
	}
	for n := range 7 {
		if by.Find("DaysOfWeek/"+time.Weekday(n).String()) != nil {
			c.Fields[clock.DayOfWeek] = append(c.Fields[clock.DayOfWeek], n)
		}
	}
	for _, item := range slices.Concat(by.Find("DaysOfMonth").Elements(), by.Find("Weeks").Elements()) {
		n, _ := strconv.Atoi(strings.TrimSpace(item.Text))
		isWeek := item.Name() == "Week" && 1 <= n && n <= 4
		isDay := item.Name() == "Day" && 1 <= n && n <= 31
		switch {
		case isWeek:
			c.Fields[clock.DayOfMonth] = append(c.Fields[clock.DayOfMonth], clock.Steps(7*n-6, 7*n, 1)...)
		case isDay:
			c.Fields[clock.DayOfMonth] = append(c.Fields[clock.DayOfMonth], n)
		default:
			return c, convert.Reason("It counts from the end of the month. " +
				`Write a calendar with day_of_month = "last", or with a day_of_week such as "last fri"`)
		}
	}
	namesDays := by.Name() == "ScheduleByDay" || c.Fields[clock.DayOfMonth] != nil || c.Fields[clock.DayOfWeek] != nil
	if !c.Possible() || !namesDays {
		return c, convert.Reason("It names no day that a year has")
	}
	return c, nil
}

// timesOfDay returns a clock for each repetition. With no duration, they go on all day.
func timesOfDay(days clock.Clock, start time.Time, every, during time.Duration) (clocks []clock.Clock, err error) {
	first := time.Duration(start.Hour())*time.Hour + time.Duration(start.Minute())*time.Minute
	daily := days.LongestGap() == oneDay
	switch {
	case every < time.Minute:
		every, during = oneDay, oneDay
	case during == 0 || during > oneDay:
		during = oneDay
	}
	for offset := time.Duration(0); offset < during; offset += every {
		if first+offset >= oneDay && !daily {
			return nil, convert.Reason("Its repetitions run past midnight, into days that it does not name. " +
				"Write a schedule for each day")
		}
		at := (first + offset) % oneDay
		c := days
		c.Fields[clock.Hour] = []int{int(at / time.Hour)}
		c.Fields[clock.Minute] = []int{int(at % time.Hour / time.Minute)}
		clocks = append(clocks, c)
	}
	return clocks, nil
}

// parseISODuration reads the forms such as P1DT30M that tasks use.
func parseISODuration(text string) (d time.Duration, ok bool) {
	rest, ok := strings.CutPrefix(strings.ToUpper(text), "P")
	date, timeOfDay, _ := strings.Cut(rest, "T")
	d, valid := clock.ParseSpan(strings.ReplaceAll(date, "Y", "y") + strings.ToLower(timeOfDay))
	if !ok || !valid {
		return 0, false
	}
	return d, true
}
