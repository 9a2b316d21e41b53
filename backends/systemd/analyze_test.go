package systemd_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/schema"
)

// analyze runs systemd-analyze, with the machine in the given zone.
func analyze(t *testing.T, zone string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip(err)
	}
	cmd := exec.Command("systemd-analyze", args...)
	cmd.Env = append(os.Environ(), "TZ="+zone, "XDG_RUNTIME_DIR="+t.TempDir())
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("systemd-analyze %q: %v\n%s", args, err, out)
	}
	return string(out)
}

// everyKindOfJob uses each directive that the backend can write.
func everyKindOfJob() []backends.Job {
	const awkward = `/tmp/a "b" 'c' 100%n $d \é:f`
	jobs := []backends.Job{
		backendtest.Job("on-demand", backends.Wakeups{}),
		backendtest.Job("cron", cron("*/7 2 1 * sun", "Australia/Lord_Howe")),
		backendtest.Job("interval", every(27*time.Second)),
		backendtest.Job("startup", backends.Wakeups{
			AfterStartup: []time.Duration{0, time.Hour},
			AfterRun:     []time.Duration{time.Minute},
		}),
		backendtest.Job(backends.QueueKeeper, backends.Wakeups{WatchDir: awkward}),
	}
	daemon := backendtest.Job("daemon", backends.Wakeups{})
	daemon.KeepAlive = true
	daemon.After = []string{"on-demand"}
	daemon.Description = "100%n\n[Service]\xff \\"
	daemon.Command = append(daemon.Command, awkward, "\n\x01\xff", ";", "")
	daemon.Env = map[string]string{"TOKEN": awkward + "\n"}
	daemon.Limits = backends.Limits{MemoryBytes: 1 << 30, CPUPercent: 150, Nice: 5}
	daemon.Sandbox = &backends.Sandbox{Writable: []string{awkward, "/srv" + awkward}}
	daemon.Native.SystemdUnit = map[string][]string{"After": {"a.target", "b.target"}}
	return append(jobs, daemon)
}

func TestUnitsPassVerify(t *testing.T) {
	t.Parallel()
	for _, config := range []backends.Config{user, {Scope: backends.System}} {
		root := t.TempDir()
		args := []string{"verify", "--" + string(config.Scope), "--man=no"}
		for _, job := range everyKindOfJob() {
			unit := backendtest.Render(t, systemd.New(config), job)
			backendtest.Write(t, root, unit)
			for _, file := range unit.Files {
				if file.Link == "" {
					args = append(args, filepath.Join(root, file.Path))
				}
			}
		}
		for line := range strings.Lines(analyze(t, "UTC", args...)) {
			// The machine's own units may cause warnings too, and a secret makes a unit private on purpose.
			if strings.Contains(line, "svcplan.") && !strings.Contains(line, "world-inaccessible") {
				t.Errorf("%s scope: %s", config.Scope, line)
			}
		}
	}
}

// elapses returns the next n times of each calendar event, as systemd has them.
func elapses(t *testing.T, zone string, events []string, after time.Time, n int) (times [][]time.Time) {
	args := []string{"calendar", fmt.Sprint("--base-time=@", after.Unix()), fmt.Sprint("--iterations=", n)}
	args = append(args, events...)
	inUTC := regexp.MustCompile(`(?m)^ *(?:\(in UTC\)|Next elapse|Iter(?:\.|ation) #\d+): \w+ (\S+ \S+) UTC$`)
	for _, report := range strings.Split(analyze(t, zone, args...), "Normalized form:")[1:] {
		var list []time.Time
		for _, match := range inUTC.FindAllStringSubmatch(report, -1) {
			at, _ := time.Parse(time.DateTime, match[1])
			list = append(list, at)
		}
		times = append(times, list)
	}
	return times
}

// lackedZones are taken to be missing from the machine's database.
var lackedZones = []string{"US/Eastern", "Asia/Katmandu", "Australia/LHI", "NZ-CHAT"}

// wantCovered checks due times one after another, as a timer meets them. Each
// must be among the first few wake-ups of one of the timer's events.
func wantCovered(
	t *testing.T, zone string, wakeups backends.Wakeups, times schedule.Times, from time.Time, dueTimes, few int,
) {
	t.Helper()
	config := user
	config.Zone = backendtest.Zone(zone)
	config.HasZone = func(name string) bool { return !slices.Contains(lackedZones, name) }
	unit := backendtest.Render(t, systemd.New(config), backendtest.Job("job", wakeups))
	hold := backendtest.Hold(strings.Fields(values(unit, "ExecStart")[0]))
	events := values(unit, "OnCalendar")
	all := slices.Concat(elapses(t, zone, events, from.Add(-hold), few)...)
	for due := from; dueTimes > 0; dueTimes-- {
		if due = times.Next(due); due.IsZero() {
			return
		}
		if !slices.ContainsFunc(all, func(at time.Time) bool { return !at.After(due) && due.Sub(at) <= hold }) {
			t.Errorf("from %s in %s, nothing in %q wakes the job for %s", from.UTC(), zone, events, due.UTC())
			return
		}
	}
}

func TestWakeupsCoverClockChanges(t *testing.T) {
	t.Parallel()
	exprs := []string{"30 0,2,23 * * *", "15 1,3,9 * * *", "10,50 * * * *", "*/20 1-2 1 * sun"}
	for i, zone := range backendtest.Zones {
		t.Run(zone, func(t *testing.T) {
			t.Parallel()
			local := backendtest.Zone(zone)
			for _, from := range backendtest.Moments(2027+i%9, local)[1:] {
				for j, expr := range exprs {
					machine, named := zone, ""
					if j%2 != i%2 {
						machine, named = "Asia/Tokyo", zone
					}
					wakeups, times := backendtest.Cron(expr, named, local)
					wantCovered(t, machine, wakeups, times, from, 8, 10)
				}
			}
		})
	}
}

func TestWakeupsCoverIntervals(t *testing.T) {
	t.Parallel()
	from := time.Date(2027, time.March, 27, 23, 57, 30, 0, time.UTC)
	intervals := []string{"1s", "1.5s", "7s", "27s", "61s", "90s", "7m", "45m", "90m", "5h", "24h", "48h", "168h"}
	for _, text := range intervals {
		interval, _ := time.ParseDuration(text)
		wantCovered(t, "Europe/Berlin", every(interval), schedule.Interval(interval), from, 30, 240)
	}
}

func TestWakeupsCoverDaysThatVary(t *testing.T) {
	t.Parallel()
	from := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)
	for _, days := range []string{"L * *", "L-2W,1W * *", "15W,LW * *", "* * sunL", "L-2 * sun#2"} {
		wakeups, times := backendtest.Cron("30 2 "+days, "", backendtest.Zone("Europe/Berlin"))
		wantCovered(t, "Europe/Berlin", wakeups, times, from, 24, 200)
	}
}

func TestWakeupsCoverDatedSchedules(t *testing.T) {
	t.Parallel()
	zones := slices.Concat(backendtest.Zones, lackedZones[:2])
	for seed := range 10 * len(zones) {
		own := backendtest.Zone(zones[seed%len(zones)])
		s := rapid.Custom(func(t *rapid.T) schema.Schedule { return backendtest.DrawDated(t, own, 2027) }).Example(seed)
		machine := own.String()
		if s.Timezone != "" || slices.Contains(lackedZones, machine) {
			machine = "Asia/Tokyo"
		}
		wakeups, times := backendtest.Asked(s, backendtest.Zone(machine))
		for due, left := times.Next(time.Time{}), 2; !due.IsZero() && left > 0; due, left = times.Next(due), left-1 {
			wantCovered(t, machine, wakeups, times, due.Add(-time.Second), 1, 3)
		}
	}
}

func TestWakeupsCoverZonesThatSystemdLacks(t *testing.T) {
	t.Parallel()
	for _, zone := range lackedZones {
		for _, from := range backendtest.Moments(2027, backendtest.Zone(zone)) {
			for _, expr := range []string{"30 0,2,23 * * *", "10,50 * * * *"} {
				wakeups, times := backendtest.Cron(expr, zone, time.UTC)
				wantCovered(t, "Asia/Tokyo", wakeups, times, from, 8, 30)
			}
		}
	}
}
