package policy

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

func every(d time.Duration) Trigger {
	return Trigger{
		Schedule: schema.Schedule{
			Type:          schema.ScheduleInterval,
			Persistent:    true,
			CatchUpWindow: schema.Duration(24 * time.Hour),
		},
		Times: schedule.Interval(d),
	}
}

// waker takes due times from a timetable and keeps the ledger between wake-ups, as successive runners do.
type waker struct {
	Timetable
	ledger Ledger
}

func (w *waker) at(now time.Time) (due *Due) {
	due, w.ledger = w.Take(w.ledger, now, now, false)
	return due
}

func TestNoDueTimeComesTwiceHoweverTheClockJumps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		triggers := []Trigger{every(seconds(t, "a", 1, 90)), every(seconds(t, "b", 1, 900))}
		w := waker{Timetable: Timetable{Since: epoch, Triggers: triggers}}
		now, latest := epoch, epoch
		taken := map[time.Time]bool{}
		for _, jump := range rapid.SliceOfN(rapid.IntRange(-2000, 3000), 30, 200).Draw(t, "jumps") {
			now = now.Add(time.Duration(jump) * time.Second)
			due := w.at(now)
			if newest := w.Triggers[0].Times.Prev(now); due == nil && newest.After(latest) {
				t.Fatalf("%v was passed over", newest)
			}
			if now.After(latest) {
				latest = now
			}
			if due == nil {
				continue
			}
			if taken[due.At.UTC()] || due.At.After(now) {
				t.Fatalf("at %v it took %v", now, due.At)
			}
			taken[due.At.UTC()] = true
			again := w.at(now)
			if again != nil || len(w.ledger.Spans) > maxSpans {
				t.Fatalf("a second wake-up found more, or the ledger grew: %v", w.ledger)
			}
		}
	})
}

func TestAClockThatWasYearsAheadSuppressesNoRun(t *testing.T) {
	w := waker{Timetable: Timetable{Since: epoch, Triggers: []Trigger{every(time.Hour)}}}
	for _, start := range []time.Time{epoch, epoch.AddDate(10, 0, 0), epoch.AddDate(0, 0, 2)} {
		for hour := range time.Duration(30) {
			if now := start.Add((hour + 1) * time.Hour); w.at(now) == nil {
				t.Fatalf("nothing was due at %v", now)
			}
		}
	}
}

func TestCatchUp(t *testing.T) {
	weekly, strict := every(7*24*time.Hour), every(7*24*time.Hour)
	strict.Persistent = false
	due := weekly.Times.Next(epoch.AddDate(0, 1, 0))
	for name, c := range map[string]struct {
		trigger Trigger
		late    time.Duration
		missed  bool
	}{
		"inside the window":  {trigger: weekly, late: 23 * time.Hour},
		"outside the window": {trigger: weekly, late: 25 * time.Hour, missed: true},
		"a slow wake-up":     {trigger: strict, late: time.Minute},
		"not persistent":     {trigger: strict, late: time.Hour, missed: true},
	} {
		w := waker{Timetable: Timetable{Since: epoch, Triggers: []Trigger{c.trigger}}}
		got := w.at(due.Add(c.late))
		isDue := got != nil && got.At.Equal(due)
		if !isDue || got.Missed != c.missed {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	w := waker{Timetable: Timetable{Since: due.Add(time.Second), Triggers: []Trigger{weekly}}}
	if got := w.at(due.Add(time.Hour)); got != nil {
		t.Errorf("a time before the install gave %+v", got)
	}
}

func TestStartupTriggersComeOncePerStartup(t *testing.T) {
	after := func(d time.Duration) Trigger {
		return Trigger{Schedule: schema.Schedule{Type: schema.ScheduleAfterStartup, AfterStartup: schema.Duration(d)}}
	}
	w := waker{Timetable: Timetable{
		Triggers:  []Trigger{after(0), after(5 * time.Minute)},
		Since:     epoch.Add(time.Hour),
		StartupID: "a",
		StartupAt: epoch,
	}}
	if w.at(w.Since) != nil {
		t.Error("after_startup came on apply")
	}
	w.StartupID, w.StartupAt = "b", epoch.Add(2*time.Hour)
	for minute, want := range []bool{true, false, false, false, false, true, false} {
		if got := w.at(w.StartupAt.Add(time.Duration(minute) * time.Minute)); (got != nil) != want {
			t.Errorf("%d minutes after startup: got %+v", minute, got)
		}
	}
	w.Triggers[0].RunOnStartup = true
	now := w.StartupAt.Add(time.Hour)
	first, second := w.at(now), w.at(now)
	if first == nil || second != nil {
		t.Error("run_on_startup did not come exactly once")
	}
}

func TestAfterSuccessCountsFromTheLastEnd(t *testing.T) {
	afterAnHour := schema.Schedule{Type: schema.ScheduleAfterSuccess, AfterSuccess: schema.Duration(time.Hour)}
	w := waker{Timetable: Timetable{Triggers: []Trigger{{Schedule: afterAnHour}}}}
	if w.at(epoch) == nil {
		t.Error("the first run was not at once")
	}
	w.ledger.LastEnded = epoch.Add(10 * time.Minute)
	want := epoch.Add(70 * time.Minute)
	if next := w.Next(w.ledger, epoch.Add(time.Hour), false); !next.Equal(want) || w.at(want.Add(-1)) != nil {
		t.Errorf("the next is at %v, want %v", next, want)
	}
	if due, _ := w.Take(w.ledger, want, want, true); due != nil || w.at(want) == nil {
		t.Error("it must be due when the service is idle, and only then")
	}
}

func TestOverdue(t *testing.T) {
	w := waker{Timetable: Timetable{Since: epoch, Triggers: []Trigger{every(time.Hour)}}}
	due := epoch.Add(time.Hour)
	if got := w.Overdue(w.ledger, due.Add(time.Minute), false); !got.IsZero() {
		t.Errorf("a minute's delay is overdue since %v", got)
	}
	if got := w.Overdue(w.ledger, due.Add(5*time.Minute), false); !got.Equal(due) {
		t.Errorf("overdue since %v, want %v", got, due)
	}
	now := due.Add(5 * time.Hour)
	w.at(now)
	if !w.Overdue(w.ledger, now, false).IsZero() {
		t.Error("still overdue after catching up")
	}
}

func TestADueTimeThatWasFoldedIntoALaterRunIsNotOverdue(t *testing.T) {
	table := Timetable{Since: epoch, Triggers: []Trigger{every(time.Second)}}
	ranAt := epoch.Add(time.Minute)
	_, ledger := table.Take(Ledger{}, ranAt, ranAt, false)
	if at := table.Overdue(ledger, ranAt.Add(3*time.Second), false); !at.IsZero() {
		t.Errorf("%v is overdue, although the service ran at %v", at, ranAt)
	}
	if table.Overdue(ledger, ranAt.Add(11*time.Second), false).IsZero() {
		t.Error("nothing is overdue 11 s after the last run")
	}
}

func TestGapsFromHolidaysDoNotMakeAWrongClockCostly(t *testing.T) {
	const day = 24 * time.Hour
	w := waker{Timetable: Timetable{Since: epoch, Triggers: []Trigger{every(day)}}}
	now := epoch
	for range 2 * maxSpans {
		now = now.Add(30 * day)
		w.at(now)
	}
	w.at(now.Add(3 * day))
	if w.at(now.Add(day)) == nil || w.at(now.Add(2*day)) == nil {
		t.Errorf("the days that the clock had jumped over are not due: %v", w.ledger.Spans)
	}
}

func TestATimeOfDayComesOnceWhenTheHostChangesItsZone(t *testing.T) {
	daily := func(zone *time.Location) []Trigger {
		cron, err := schedule.ParseCron("30 2 * * *", zone)
		if err != nil {
			t.Fatal(err)
		}
		return []Trigger{NewTrigger(schema.Schedule{Type: schema.ScheduleCron}, cron)}
	}
	ranAt := time.Date(2027, 3, 1, 2, 30, 0, 0, time.UTC)
	for _, hours := range []int{-11, -1, 1, 2} {
		zone := time.FixedZone("", hours*3600)
		w := waker{Timetable: Timetable{Since: ranAt.Add(-4 * time.Hour), Triggers: daily(time.UTC)}}
		w.at(ranAt)
		w.Triggers = daily(zone)
		tomorrow := time.Date(2027, 3, 2, 2, 30, 0, 0, zone)
		if next := w.Next(w.ledger, ranAt, false); !next.Equal(tomorrow) {
			t.Errorf("%+d hours: the next is at %v, want %v", hours, next, tomorrow)
		}
		if due := w.at(tomorrow.Add(-time.Minute)); due != nil || w.at(tomorrow) == nil {
			t.Errorf("%+d hours: it came again as %+v, or not the next day", hours, due)
		}
	}
}

func TestAnInstallByAWrongClockIsCorrected(t *testing.T) {
	const year = 365 * 24 * time.Hour
	table := Timetable{Since: epoch.Add(year)}
	installed := Instant{Wall: table.Since, Boot: "a", Uptime: time.Minute}
	later := epoch.Add(time.Hour)
	if got, _ := table.Corrected(Ledger{}, installed, Instant{later, "a", 61 * time.Minute}); !got.Since.Equal(epoch) {
		t.Errorf("in the same boot it was installed at %v, want %v", got.Since, epoch)
	}
	got, ledger := table.Corrected(Ledger{}, installed, Instant{later, "b", time.Minute})
	passed, _ := table.Corrected(ledger, installed, Instant{epoch.Add(2 * year), "c", time.Minute})
	if !got.Since.IsZero() || !passed.Since.IsZero() {
		t.Errorf("after a boot, %v and %v are believed", got.Since, passed.Since)
	}
}
