package backends_test

import (
	"flag"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // flags on the command line still win
	_ = flag.Set("rapid.checks", "300")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

type simulated struct {
	name       string
	new        func(backends.Config) backends.Backend
	read       func([]byte) (backendtest.Wakeups, error)
	maxEntries int
}

var platforms = []simulated{
	{"launchd", launchd.New, backendtest.LaunchdWakeups, 450},
	{"schtasks", schtasks.New, backendtest.TaskWakeups, 48},
}

func (p simulated) render(t *rapid.T, wakeups backends.Wakeups, zone *time.Location) backendtest.Wakeups {
	backend := p.new(backends.Config{Scope: backends.User, User: "user", Zone: zone})
	unit, _, err := backend.Render(backendtest.Job("job", wakeups))
	if err != nil {
		t.Fatal(err)
	}
	got, err := p.read(unit.Files[0].Content)
	if err != nil || got.Entries > p.maxEntries {
		t.Fatalf("%d entries; %v", got.Entries, err)
	}
	return got
}

// TestWakeupsCoverDueTimes reads plists and tasks back with the simulators' own
// evaluators. systemd's timers are checked by systemd-analyze instead.
func TestWakeupsCoverDueTimes(t *testing.T) {
	t.Parallel()
	for _, platform := range platforms {
		t.Run(platform.name, rapid.MakeCheck(func(t *rapid.T) {
			zone := rapid.Map(rapid.SampledFrom(backendtest.Zones), backendtest.Zone)
			renderedIn := zone.Draw(t, "zone of the machine")
			wakeups, times, own := drawSchedule(t, renderedIn)
			runsIn := renderedIn
			if own != renderedIn {
				runsIn = zone.Draw(t, "zone that it travels to")
			}

			got := platform.render(t, wakeups, renderedIn)
			for _, due := range backendtest.Moments(rapid.IntRange(2026, 2060).Draw(t, "year"), own, runsIn) {
				for range 20 {
					due = times.Next(due).In(runsIn)
					if !awake(got, due) {
						t.Fatalf("nothing wakes the job for %s", due)
					}
				}
			}
		}))
	}
}

func TestWakeupsCoverDatedSchedules(t *testing.T) {
	t.Parallel()
	for _, platform := range platforms {
		t.Run(platform.name, rapid.MakeCheck(func(t *rapid.T) {
			zone := rapid.Map(rapid.SampledFrom(backendtest.Zones), backendtest.Zone)
			own, year := zone.Draw(t, "zone"), rapid.IntRange(2026, 2044).Draw(t, "year")
			s := backendtest.DrawDated(t, own, year)
			renderedIn, runsIn := own, own
			// Only a time of day in the machine's zone has wake-ups for that zone's changes of the clocks.
			if timeOfDay := s.Interval.Std()%(24*time.Hour) == 0; s.Timezone != "" || !timeOfDay {
				renderedIn, runsIn = zone.Draw(t, "zone of the machine"), zone.Draw(t, "zone that it travels to")
			}
			wakeups, times := backendtest.Asked(s, runsIn)
			got := platform.render(t, wakeups, renderedIn)
			for _, due := range append(backendtest.Moments(year, own), time.Time{}) {
				for range 20 {
					if due = times.Next(due); due.IsZero() {
						break
					}
					if !awake(got, due.In(runsIn)) {
						t.Fatalf("%+v: nothing wakes the job for %s", s, due)
					}
				}
			}
		}))
	}
}

// drawSchedule returns a schedule and its own zone, which is local itself if it names none.
func drawSchedule(t *rapid.T, local *time.Location) (backends.Wakeups, schedule.Times, *time.Location) {
	switch rapid.SampledFrom([]string{"local", "zoned", "interval"}).Draw(t, "kind") {
	case "local":
		wakeups, times := backendtest.Cron(backendtest.DrawCron(t), "", local)
		return wakeups, times, local
	case "zoned":
		zone := rapid.SampledFrom(backendtest.Zones).Draw(t, "zone")
		wakeups, times := backendtest.Cron(backendtest.DrawCron(t), zone, local)
		return wakeups, times, backendtest.Zone(zone)
	default:
		units := []time.Duration{time.Second, time.Minute, time.Hour, 24 * time.Hour}
		unit := rapid.SampledFrom(units).Draw(t, "unit")
		interval := unit * time.Duration(rapid.IntRange(1, 100).Draw(t, "count"))
		wakeups := backends.Wakeups{Intervals: []time.Duration{interval}}
		return wakeups, schedule.Interval(interval), time.FixedZone("", 0)
	}
}

// awake reports whether a wake-up comes at due, or within the hold before it.
func awake(wakeups backendtest.Wakeups, due time.Time) bool {
	hold := backendtest.Hold(wakeups.Command)
	for t := due.Truncate(time.Minute); due.Sub(t) <= hold; t = t.Add(-time.Minute) {
		if wakeups.At(t) {
			return true
		}
	}
	return false
}
