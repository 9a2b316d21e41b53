package job

import (
	"cmp"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Times returns the due times of an interval, cron or calendar schedule, and
// nil for any other trigger. A schedule that names no zone is in local.
func Times(s schema.Schedule, local *time.Location) (schedule.Times, error) {
	switch s.Type {
	case schema.ScheduleInterval:
		return schedule.Interval(s.Interval), nil
	case schema.ScheduleCron, schema.ScheduleCalendar:
		cron, err := wallClock(s, local)
		if err != nil {
			return nil, err
		}
		return cron, nil
	default:
		return nil, nil
	}
}

func wallClock(s schema.Schedule, location *time.Location) (cron schedule.Cron, err error) {
	if s.Timezone != "" {
		if location, err = schedule.LoadZone(s.Timezone); err != nil {
			return cron, err
		}
	}
	if s.Calendar == nil {
		return schedule.ParseCron(s.Cron, location)
	}
	c := s.Calendar
	hour := "*"
	if len(c.DayOfMonth)+len(c.Month)+len(c.DayOfWeek) > 0 {
		hour = "0"
	}
	list := func(field schema.CalendarField, leftOut string) string {
		return cmp.Or(strings.Join(field, ","), leftOut)
	}
	return schedule.ParseCalendar([5]string{
		list(c.Minute, "0"), list(c.Hour, hour), list(c.DayOfMonth, "*"), list(c.Month, "*"), list(c.DayOfWeek, "*"),
	}, location)
}

// Describe says in words when a service with these schedules runs.
func Describe(schedules []schema.Schedule) string {
	var parts []string
	onStartup := false
	for _, s := range schedules {
		words := describeTrigger(s)
		if s.Jitter > 0 {
			words += ", up to " + schedule.FormatDuration(s.Jitter.Std()) + " later"
		}
		parts = append(parts, words)
		onStartup = onStartup || s.RunOnStartup
	}
	if onStartup {
		parts = append(parts, "at startup")
	}
	return cmp.Or(strings.Join(parts, "; "), "on demand")
}

func describeTrigger(s schema.Schedule) string {
	switch s.Type {
	case schema.ScheduleInterval:
		return "every " + schedule.FormatDuration(s.Interval.Std())
	case schema.ScheduleAfterStartup:
		if s.AfterStartup == 0 {
			return "at startup"
		}
		return schedule.FormatDuration(s.AfterStartup.Std()) + " after startup"
	case schema.ScheduleAfterSuccess:
		return schedule.FormatDuration(s.AfterSuccess.Std()) + " after each success"
	case schema.ScheduleEvent:
		return "on event " + s.Trigger
	case schema.ScheduleContinuous:
		return "kept running"
	}
	cron, err := wallClock(s, time.UTC)
	switch {
	case err != nil:
		return "never: " + err.Error()
	case s.Timezone != "":
		return cron.String() + " (" + s.Timezone + ")"
	default:
		return cron.String()
	}
}
