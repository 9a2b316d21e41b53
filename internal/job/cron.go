package job

import (
	"cmp"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// cronTimes reads a cron or calendar schedule.
func cronTimes(s schema.Schedule, zone *time.Location) (schedule.Times, error) {
	if s.Calendar == nil {
		return schedule.ParseCron(s.Cron, zone)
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
	}, zone)
}

func cronWords(s schema.Schedule) string {
	times, err := cronTimes(s, time.UTC)
	if err != nil {
		return "never: " + err.Error()
	}
	return times.(schedule.Cron).String() + zoneWords(s)
}

func cronWakeups(s schema.Schedule, times schedule.Times, w *backends.Wakeups) {
	w.Calendars = append(w.Calendars, calendarOf(times.(schedule.Cron).Cover(), s.Timezone))
}

func calendarOf(c schedule.Cron, zone string) backends.Calendar {
	return backends.Calendar{
		Minutes: c.Minutes, Hours: c.Hours, Days: c.Days, Months: c.Months, Weekdays: c.Weekdays,
		EitherDay: c.EitherDay, FixedTime: c.FixedTime, Zone: zone,
	}
}
