package queue

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// A power cut has taken the due time from the account, and the machine is back with its clock behind.
func TestAQueuedRunKeepsItsDueTimeWhenTheClockGoesBack(t *testing.T) {
	t.Parallel()
	due := time.Date(2027, time.March, 4, 2, 0, 0, 0, time.UTC)
	now := due.Add(-30 * time.Minute)
	var v View
	v.Timetable.Triggers = []policy.Trigger{policy.NewTrigger(schema.Schedule{}, schedule.Interval(time.Hour))}
	v.Runs = make([]store.Entry, 1)
	v.Runs[0].Run.Due = due
	if next := v.Timetable.Next(v.withStoredDueTimes(now), now, false); !next.Equal(due.Add(time.Hour)) {
		t.Errorf("it is next due at %s", next)
	}
}
