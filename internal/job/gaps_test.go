package job

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/schema"
)

func TestUncoveredGap(t *testing.T) {
	cron := func(expression string, window time.Duration) schema.Schedule {
		return schema.Schedule{
			Type: schema.ScheduleCron, Cron: expression, Timezone: "Europe/Berlin",
			Persistent: true, CatchUpWindow: schema.Duration(window),
		}
	}
	slow := schema.Schedule{Persistent: true, CatchUpWindow: schema.Duration(day)}
	interval, afterSuccess, lax := slow, slow, cron("@weekly", day)
	interval.Type, interval.Interval = schema.ScheduleInterval, schema.Duration(2*day)
	afterSuccess.Type, afterSuccess.AfterSuccess = schema.ScheduleAfterSuccess, schema.Duration(3*day)
	lax.Persistent = false
	for name, c := range map[string]struct {
		schedules []schema.Schedule
		want      time.Duration
	}{
		"daily, whatever the clocks do": {[]schema.Schedule{cron("30 2 * * *", day)}, 0},
		"daily, with a short window":    {[]schema.Schedule{cron("30 2 * * *", time.Hour)}, day},
		"twice a day":                   {[]schema.Schedule{cron("0 6,18 * * *", 12*time.Hour)}, 0},
		"weekly":                        {[]schema.Schedule{cron("@weekly", day)}, 7 * day},
		"weekly, with a wide window":    {[]schema.Schedule{cron("@weekly", 7*day)}, 0},
		"office hours":                  {[]schema.Schedule{cron("0 9-17 * * 1-5", day)}, 64 * time.Hour},
		"monthly":                       {[]schema.Schedule{cron("@monthly", 30*day)}, 31 * day},
		"long months":                   {[]schema.Schedule{cron("0 0 31 * *", 31*day)}, 61 * day},
		"yearly":                        {[]schema.Schedule{cron("@yearly", 365*day)}, 366 * day},
		"each minute of June":           {[]schema.Schedule{cron("* * * 6 *", day)}, 335*day + time.Minute},
		"two that fill the week":        {[]schema.Schedule{cron("0 3 * * 1-5", day), cron("0 3 * * 6,0", day)}, 0},
		"weekly beside daily":           {[]schema.Schedule{cron("@weekly", day), cron("0 3 * * *", day)}, 0},
		"interval":                      {[]schema.Schedule{interval}, 2 * day},
		"after each success":            {[]schema.Schedule{afterSuccess}, 3 * day},
		"not persistent":                {[]schema.Schedule{lax}, 0},
		"on demand":                     {nil, 0},
	} {
		if got := UncoveredGap(c.schedules).Length; got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
