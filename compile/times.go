package compile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// PastTimes warns of each "at" that is not after now, which is in the host's zone.
// It is apart from [Load], whose result does not depend on the clock.
func (p *Project) PastTimes(now time.Time) (warnings lang.Diagnostics) {
	for _, service := range p.Services {
		for i, s := range service.Schedule {
			if service.Enabled && job.Past(s, now) {
				warnings = append(warnings, p.Diagnose(service.ID, fmt.Sprintf("schedule.%d.at", i), lang.Diagnostic{
					Severity: lang.Warning, Summary: s.At + " is in the past",
					Detail: "It starts no run unless it was installed before that time. Set a later one, or remove it.",
				}))
			}
		}
	}
	return slices.Compact(warnings)
}

// readsClock reports whether a schedule that can take a timezone has a use for one.
func readsClock(s *lang.Value) bool {
	switch triggers.typeOf(s) {
	case string(schema.ScheduleInterval):
		return s.Get("starting") != nil
	case string(schema.ScheduleAt):
		return !hasOffset(s.Get("at"))
	}
	return true
}

func hasOffset(v *lang.Value) bool {
	moment, _ := schedule.ParseMoment(v.String())
	return moment.HasOffset
}

// checkEitherDay warns of cron's rule that a day and a weekday are alternatives.
func (d *draft) checkEitherDay(s schema.Schedule, v *lang.Value) {
	cron, err := schedule.ParseCron(s.Cron, time.UTC)
	if err != nil || !cron.MeansBoth() {
		return
	}
	fields := strings.Fields(s.Cron)
	if _, never := schedule.ParseCalendar([5]string(fields), time.UTC); never != nil {
		return
	}
	var both []string
	for i, name := range []string{"minute", "hour", "day_of_month", "month", "day_of_week"} {
		if name != "month" || fields[i] != "*" {
			both = append(both, fmt.Sprintf("%s = %q", name, fields[i]))
		}
	}
	d.warn(v.Get("cron"), "In cron either the day or the weekday will do",
		fmt.Sprintf("This runs %s. For the days that are both, write calendar = { %s }. "+
			"If either is meant, write a schedule for each.", cron, strings.Join(both, ", ")))
}

func (d *draft) checkCalendar(s schema.Schedule, calendar *lang.Value) {
	if len(calendar.Members) == 0 {
		d.fail(calendar, "The calendar is empty", "Give it a minute, hour, day_of_month, month or day_of_week.")
	}
	refused := func(c schema.Calendar, at *lang.Value) bool {
		s.Calendar = &c
		_, err := job.Times(s, time.UTC)
		if p, ok := errors.AsType[*problem.Error](err); ok {
			d.fail(at, "Invalid calendar: "+p.Error(), p.Suggestion)
		}
		return err != nil
	}
	c := *s.Calendar
	faults := []bool{
		refused(schema.Calendar{Minute: c.Minute}, calendar.Get("minute")),
		refused(schema.Calendar{Hour: c.Hour}, calendar.Get("hour")),
		refused(schema.Calendar{DayOfMonth: c.DayOfMonth}, calendar.Get("day_of_month")),
		refused(schema.Calendar{Month: c.Month}, calendar.Get("month")),
		refused(schema.Calendar{DayOfWeek: c.DayOfWeek}, calendar.Get("day_of_week")),
	}
	if !slices.Contains(faults, true) {
		refused(c, calendar)
	}
}

// checkSteps warns of */90, which cron takes although it does not mean "every 90 minutes".
func (d *draft) checkSteps(s schema.Schedule, v *lang.Value) {
	fields := strings.Fields(s.Cron)
	for i, field := range []struct {
		size int
		unit string
	}{{60, "m"}, {24, "h"}, {31, "d"}} {
		if len(fields) != 5 || !strings.HasPrefix(fields[i], "*/") {
			continue
		}
		var step int
		_, err := fmt.Sscanf(fields[i], "*/%d", &step)
		if err == nil && step > field.size {
			runs := job.Describe([]schema.Schedule{s})
			d.warn(v.Get("cron"), fmt.Sprintf("The step in %s is larger than its field", fields[i]),
				fmt.Sprintf("This runs %s. For even gaps, write interval = \"%d%s\".", runs, step, field.unit))
		}
	}
}
