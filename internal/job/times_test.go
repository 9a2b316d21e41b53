package job

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/schema"
)

func TestDescribe(t *testing.T) {
	calendar := func(c schema.Calendar) []schema.Schedule {
		return []schema.Schedule{{Type: schema.ScheduleCalendar, Calendar: &c}}
	}
	for want, schedules := range map[string][]schema.Schedule{
		"on demand":      nil,
		"hourly at :15":  calendar(schema.Calendar{Minute: []string{"15"}}),
		"daily at 09:00": calendar(schema.Calendar{Hour: []string{"9"}}),
		"at 00:00 on day 1-7 if it is a Mon": calendar(schema.Calendar{
			DayOfMonth: []string{"1-7"},
			DayOfWeek:  []string{"mon"},
		}),
		"every 6h, up to 1m later; daily at 02:30 (Asia/Tokyo); at startup": {
			{
				Type:         schema.ScheduleInterval,
				Interval:     schema.Duration(6 * time.Hour),
				Jitter:       schema.Duration(time.Minute),
				RunOnStartup: true,
			},
			{Type: schema.ScheduleCron, Cron: "30 2 * * *", Timezone: "Asia/Tokyo"},
		},
	} {
		if got := Describe(schedules); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
