package policy

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// onceRig is a service that is due at 09:00 on 1 March in the host's zone, and every hour at half past.
type onceRig struct {
	t      *testing.T
	stored []byte
}

// wake reports whether the time that is due once is taken, and whether as a miss.
func (r *onceRig) wake(at string, hoursEast int) (taken, missed bool) {
	r.t.Helper()
	now, _ := time.Parse(time.DateTime, at)
	table := Timetable{Since: time.Date(2027, 2, 1, 0, 0, 0, 0, time.UTC)}
	window := schema.Duration(24 * time.Hour)
	for _, s := range []schema.Schedule{
		{Type: schema.ScheduleCron, Cron: "30 * * * *"},
		{Type: schema.ScheduleAt, At: "2027-03-01 09:00", Persistent: true, CatchUpWindow: window},
	} {
		times, _ := job.Times(s, time.FixedZone("", hoursEast*3600))
		table.Triggers = append(table.Triggers, NewTrigger(s, times))
	}
	var ledger Ledger
	_ = json.Unmarshal(r.stored, &ledger) // empty at first
	table, ledger = table.Corrected(ledger, Instant{}, Instant{Wall: now})
	due, ledger := table.Take(ledger, now, now, false)
	r.stored, _ = json.Marshal(ledger)
	if overdue := table.Overdue(ledger, now, false); !overdue.IsZero() {
		r.t.Errorf("at %s, %s is overdue", at, overdue)
	}
	return due != nil && due.Persistent, due != nil && due.Missed
}

func TestAtIsDueOnce(t *testing.T) {
	type wakeup struct {
		utc           string
		hoursEast     int
		taken, missed bool
	}
	for name, story := range map[string][]wakeup{
		"on time": {
			{"2027-03-01 08:59:59", 0, false, true}, {"2027-03-01 09:00:00", 0, true, false},
			{"2027-03-01 09:30:00", 0, false, false}, {"2028-03-01 09:30:00", 0, false, false},
		},
		"caught up": {{"2027-03-02 08:45:00", 0, true, false}},
		"missed":    {{"2027-03-02 09:45:00", 0, true, true}, {"2027-03-02 10:30:00", 0, false, false}},
		"not again after a move west": {
			{"2027-03-01 09:00:00", 0, true, false}, {"2027-03-01 14:30:00", -5, false, false},
		},
		"not lost by a move east": {
			{"2027-03-01 03:30:00", 0, false, false}, {"2027-03-01 04:30:00", 0, false, false},
			{"2027-03-01 05:30:00", 5, true, false},
		},
		"not lost to a clock that was years ahead": {
			{"2035-01-01 00:45:00", 0, true, true}, {"2027-02-10 00:30:00", 0, false, false},
			{"2027-03-01 09:00:00", 0, true, false}, {"2027-03-01 09:30:00", 0, false, false},
		},
	} {
		rig := onceRig{t: t}
		for _, want := range story {
			if taken, missed := rig.wake(want.utc, want.hoursEast); taken != want.taken || missed != want.missed {
				t.Errorf("%s, at %s: taken %v, missed %v", name, want.utc, taken, missed)
			}
		}
	}
}
