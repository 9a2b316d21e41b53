package systemd

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

// timer is a job's wake-ups in systemd's terms. All that repeat are calendar
// events: a monotonic timer starts over at each reload, and so can starve.
type timer struct {
	onCalendar   []string
	clockChanges []string // events for what the others miss when the clocks change
	onStartup    []time.Duration
	persistent   bool
	hold         time.Duration
	warnings     []string
}

func (t *timer) needed() bool { return len(t.onCalendar)+len(t.onStartup) > 0 }

func (b *backend) planTimer(w backends.Wakeups) (*timer, error) {
	t := &timer{onStartup: slices.Clone(w.AfterStartup)}
	for _, c := range w.Calendars {
		zone, err := b.zones.Lookup(c.Zone)
		if err != nil {
			return nil, err
		}
		if b.knowsZone(c.Zone) {
			t.addCalendar(c)
		} else {
			t.addUnknownZone(c, zone)
		}
		t.addClockChanges(c, zone)
	}
	for _, cycle := range wake.Cycles(w) {
		b.addInterval(t, cycle.Interval, cycle.Offset)
	}
	if len(w.WatchPaths) > 0 {
		b.addInterval(t, watchPoll, 0)
	}
	if len(w.AfterRun) > 0 {
		b.addPoll(t, wake.Poll(w.AfterRun))
		t.onStartup = append(t.onStartup, 0) // the first run is due at once
	}
	if w.CatchUp && len(t.onCalendar) > 0 {
		// With Persistent=, systemd takes a startup time that has passed as served.
		t.persistent = len(t.onStartup) == 0
		if !t.persistent {
			t.onStartup = append(t.onStartup, 0)
		}
	}
	slices.Sort(t.onStartup)
	t.onStartup = slices.Compact(t.onStartup)
	return t, nil
}

func (t *timer) addCalendar(c backends.Calendar) {
	for _, part := range wake.Split(c) {
		t.onCalendar = appendNew(t.onCalendar, calendarEvent(part))
	}
}

func (t *timer) addClockChanges(c backends.Calendar, zone *wake.Zone) {
	missed := slices.Concat(zone.GapEnds(c), zone.Repeats(c), zone.AfterOddGaps(c))
	for i := range missed {
		missed[i] = missed[i].UTC()
	}
	if c.Second > 0 && len(missed) > 0 { // these are whole minutes
		t.hold = max(t.hold, time.Minute)
	}
	for _, extra := range wake.Yearly(missed) {
		extra.Zone = "UTC"
		t.clockChanges = appendNew(t.clockChanges, calendarEvent(extra))
	}
}

func (b *backend) addInterval(t *timer, interval, offset time.Duration) {
	if interval == wake.Week && offset == 0 {
		t.onCalendar = appendNew(t.onCalendar, "Thu *-*-* 00:00:00 UTC") // the epoch's weekday
		return
	}
	step := wake.Grid(interval, wake.Day)
	exact := step == interval && step%time.Second == 0
	if exact || step%time.Minute == 0 {
		t.onCalendar = appendNew(t.onCalendar, b.grid(step, offset%step)...)
	} else {
		// The common step is too fine to wake on, so the runner waits out the rest.
		step = min(interval, time.Minute).Truncate(time.Second)
		for time.Minute%step != 0 {
			step -= time.Second
		}
		b.addPoll(t, step)
	}
	if step != interval {
		warning := wake.Superset("systemd", "an interval of "+wake.Format(interval), "every "+wake.Format(step))
		t.warnings = append(t.warnings, warning)
	}
}

func (b *backend) addPoll(t *timer, step time.Duration) {
	t.onCalendar = appendNew(t.onCalendar, b.grid(step, 0)...)
	t.hold = max(t.hold, step)
}

// grid caches [gridEvents], since many jobs share few intervals.
func (b *backend) grid(step, offset time.Duration) []string {
	key := backends.Cycle{Interval: step, Offset: offset}
	events, ok := b.grids.Load(key)
	if !ok {
		events = gridEvents(int(step/time.Second), int(offset/time.Second))
		b.grids.Store(key, events)
	}
	return events.([]string)
}

func (t *timer) file(job backends.Job) *unitFile {
	f := newUnitFile("Wakes " + job.String())
	f.noStartLimit()
	f.section("Timer")
	f.set("OnCalendar", t.onCalendar...)
	if len(t.clockChanges) > 0 {
		f.WriteString("# For the night when the clocks change:\n")
		f.set("OnCalendar", t.clockChanges...)
	}
	for _, delay := range t.onStartup {
		f.set("OnStartupSec", seconds(delay))
	}
	if job.Service == backends.QueueKeeper {
		f.set("OnClockChange", "true") // to free the other timers; see [backend.StuckTimers]
	}
	f.set("AccuracySec", "1ms")
	if t.persistent {
		f.set("Persistent", "true")
	}
	f.native(job.Native.SystemdTimer)
	return f
}

func appendNew(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
