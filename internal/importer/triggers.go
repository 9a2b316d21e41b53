package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/schedule"
)

const oneDay = 24 * time.Hour

func (t task) convertTrigger(trigger *element) {
	var schedules []*hcltext.Block
	var err error
	switch name := trigger.name(); {
	case trigger.find("Enabled") != nil && !isTrue(trigger.text("Enabled")):
		err = reason("It is disabled")
	case name == "BootTrigger" || name == "LogonTrigger":
		delay, _ := parseISODuration(trigger.text("Delay"))
		t.Add("schedule", "").Set("after_startup", duration(delay))
		if every, _ := parseISODuration(trigger.text("Repetition/Interval")); every > 0 && trigger.text("Repetition/Duration") == "" {
			t.addInterval(t.where(trigger), every)
		} else if every > 0 {
			t.omit(t.where(trigger), "the Repetition of "+name, "No schedule repeats for a limited time after startup.")
		}
	case name == "TimeTrigger" || name == "CalendarTrigger":
		schedules, err = t.convertTimes(trigger)
	default:
		err = reason("No trigger matches it. Keep a small task that runs `svcplan trigger`")
	}
	if err != nil {
		t.omit(t.where(trigger), strings.TrimSpace(trigger.name()+" "+strings.Join(strings.Fields(trigger.text("StartBoundary")+trigger.text("Subscription")), " ")), err.Error()+".")
		return
	}
	for _, b := range schedules {
		if jitter, _ := parseISODuration(trigger.text("RandomDelay")); jitter > 0 {
			b.Set("jitter", duration(jitter))
		}
	}
	for _, limit := range []string{"EndBoundary", "ExecutionTimeLimit"} {
		if value := trigger.text(limit); value != "" {
			t.omit(t.where(trigger), limit+" "+value, "A schedule has no end, and no timeout of its own.")
		}
	}
}

func (t task) convertTimes(trigger *element) (schedules []*hcltext.Block, err error) {
	at, persistent := t.where(trigger), isTrue(t.root.text("Settings/StartWhenAvailable"))
	start, zone, err := parseBoundary(trigger.text("StartBoundary"))
	if err != nil {
		return nil, err
	}
	every, _ := parseISODuration(trigger.text("Repetition/Interval"))
	during, _ := parseISODuration(trigger.text("Repetition/Duration"))
	apart, _ := strconv.ParseUint(trigger.text("ScheduleByDay/DaysInterval"), 10, 16)
	isOnce := trigger.name() == "TimeTrigger"
	if isOnce && (every == 0 || during > 0) {
		return nil, reason("No schedule runs only once. Use `svcplan trigger`")
	}
	if start.After(t.im.Now.Add(oneDay)) {
		t.differs(at, "It was not to start until "+start.Format(time.DateOnly)+".")
	}
	if every == 0 && apart > 1 {
		every, isOnce = time.Duration(apart)*oneDay, true
	}
	if isOnce && (oneDay%every != 0 || every%time.Minute != 0) {
		b := t.addInterval(at, every)
		setCatchUp(b, persistent, every)
		return []*hcltext.Block{b}, nil
	}

	days, err := daysOf(trigger)
	if err != nil {
		return nil, err
	}
	days.zone = zone
	clocks, err := timesOfDay(days, start, every, during)
	if err != nil {
		return nil, err
	}
	if start.Second() != 0 {
		t.differs(at, "The seconds of "+start.Format(time.TimeOnly)+" were dropped.")
	}
	for _, c := range mergeClocks(clocks) {
		schedules = append(schedules, c.addTo(t.service))
		setCatchUp(schedules[len(schedules)-1], persistent, c.longestGap())
	}
	return schedules, nil
}

// parseBoundary reads a time, which is local unless it has an offset.
func parseBoundary(text string) (start time.Time, zone string, err error) {
	if start, err = time.Parse("2006-01-02T15:04:05", text); err == nil {
		return start, "", nil
	}
	if start, err = time.Parse(time.RFC3339, text); err != nil {
		return start, "", reason("Its StartBoundary is not a time")
	}
	_, offset := start.Zone()
	zone = fmt.Sprintf("Etc/GMT%+d", -offset/3600) // these names count westward
	if offset == 0 {
		zone = "UTC"
	}
	if _, err := schedule.LoadZone(zone); err != nil || offset%3600 != 0 {
		return start, "", reason("No time zone keeps that offset all year. Write a cron schedule with a timezone")
	}
	return start, zone, nil
}

// daysOf returns the days on which a trigger starts.
func daysOf(trigger *element) (c clock, err error) {
	i := slices.IndexFunc(trigger.Children, func(e *element) bool { return strings.HasPrefix(e.name(), "ScheduleBy") })
	if i < 0 {
		return c, nil
	}
	by := trigger.Children[i]
	if apart := by.text("DaysInterval") + by.text("WeeksInterval"); apart != "" && apart != "1" {
		return c, reason("No schedule skips whole days or weeks between such runs")
	}
	for n := range 12 {
		if by.find("Months/"+time.Month(n+1).String()) != nil {
			c.fields[month] = append(c.fields[month], n+1)
		}
	}
	if len(c.fields[month]) == 12 {
		c.fields[month] = nil
	}
	for n := range 7 {
		if by.find("DaysOfWeek/"+time.Weekday(n).String()) != nil {
			c.fields[dayOfWeek] = append(c.fields[dayOfWeek], n)
		}
	}
	for _, item := range slices.Concat(by.find("DaysOfMonth").children(), by.find("Weeks").children()) {
		switch n, _ := strconv.Atoi(strings.TrimSpace(item.Text)); {
		case item.name() == "Week" && 1 <= n && n <= 4:
			c.fields[dayOfMonth] = append(c.fields[dayOfMonth], steps(7*n-6, 7*n, 1)...)
		case item.name() == "Day" && 1 <= n && n <= 31:
			c.fields[dayOfMonth] = append(c.fields[dayOfMonth], n)
		default:
			return c, reason("No schedule counts from the end of the month. Run on its last days, with a condition")
		}
	}
	if !c.possible() || by.name() != "ScheduleByDay" && c.fields[dayOfMonth] == nil && c.fields[dayOfWeek] == nil {
		return c, reason("It names no day that a year has")
	}
	return c, nil
}

// timesOfDay returns a clock for each repetition. With no duration, they go on all day.
func timesOfDay(days clock, start time.Time, every, during time.Duration) (clocks []clock, err error) {
	first := time.Duration(start.Hour())*time.Hour + time.Duration(start.Minute())*time.Minute
	daily := days.longestGap() == oneDay
	switch {
	case every < time.Minute:
		every, during = oneDay, oneDay
	case during == 0 || during > oneDay:
		during = oneDay
	}
	for offset := time.Duration(0); offset < during; offset += every {
		if first+offset >= oneDay && !daily {
			return nil, reason("Its repetitions run past midnight, into days that it does not name. Write a schedule for each day")
		}
		c, at := days, (first+offset)%oneDay
		c.fields[hour], c.fields[minute] = []int{int(at / time.Hour)}, []int{int(at % time.Hour / time.Minute)}
		clocks = append(clocks, c)
	}
	return clocks, nil
}

// parseISODuration reads the forms such as P1DT30M that tasks use.
func parseISODuration(text string) (d time.Duration, ok bool) {
	rest, ok := strings.CutPrefix(strings.ToUpper(text), "P")
	date, clock, _ := strings.Cut(rest, "T")
	d, valid := parseSpan(strings.ReplaceAll(date, "Y", "y") + strings.ToLower(clock))
	if !ok || !valid {
		return 0, false
	}
	return d, true
}
