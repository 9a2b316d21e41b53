package convert

import (
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/clock"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

// AddClock adds a schedule and returns it: in cron's form, unless cron would OR its days.
func (s *Service) AddClock(c clock.Clock) *hcltext.Block {
	var texts [5]string
	for field := range 5 {
		texts[field] = c.FieldText(field)
	}
	limitsBothDays := texts[clock.DayOfMonth] != "*" && texts[clock.DayOfWeek] != "*"
	if c.EitherDay && !limitsBothDays { // one of them matches every day
		texts[clock.DayOfMonth], texts[clock.DayOfWeek] = "*", "*"
	}

	b := s.Add("schedule", "")
	if limitsBothDays && !c.EitherDay {
		fillCalendar(b.Add("calendar", ""), texts)
	} else {
		b.Set("cron", hcltext.String(strings.Join(texts[:], " ")))
	}
	if c.Zone != "" {
		b.Set("timezone", hcltext.String(c.Zone))
	}
	return b
}

func fillCalendar(calendar *hcltext.Block, texts [5]string) {
	for field, name := range []string{"minute", "hour", "day_of_month", "month", "day_of_week"} {
		if n, err := strconv.Atoi(texts[field]); err == nil {
			calendar.Set(name, hcltext.Literal(n))
		} else if texts[field] != "*" || field != clock.Month {
			calendar.Set(name, hcltext.String(texts[field]))
		}
	}
}

// AddInterval adds a schedule and returns it, and says where its times differ from the original's.
func (s *Service) AddInterval(at source.Place, every time.Duration) *hcltext.Block {
	b := s.Add("schedule", "")
	b.Set("interval", Duration(max(every.Round(time.Second), time.Second)))
	if every > time.Hour {
		s.Differs(at, "The gap is the same, but it is counted from midnight UTC of 1 January 1970. "+
			"For a time of day, use cron.")
	}
	return b
}

// SetCatchUp sets whether the schedule b makes up missed times. Other schedulers
// do so however old the time is, so the window is widened to the gap between times.
func SetCatchUp(b *hcltext.Block, persistent bool, gap time.Duration) {
	if !persistent {
		b.Set("persistent", False)
	} else if gap > 24*time.Hour {
		b.Set("catch_up_window", Duration(gap))
	}
}
