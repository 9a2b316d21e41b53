package schtasks

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

const (
	maxTriggers   = 48
	maxRepetition = 31 * wake.Day

	// A StartBoundary without a suffix follows the machine's clock.
	localLayout = "2006-01-02T15:04:05"
	utcLayout   = localLayout + "Z"
)

// origin is where repetitions start. It lies in the past, so that they are
// under way as soon as the task is registered.
func origin() time.Time { return time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC) }

// triggers is a job's wake-ups in Task Scheduler's terms.
type triggers struct {
	list     []*node
	hold     time.Duration
	warnings []string
}

func (b *backend) planTriggers(job backends.Job) (*triggers, error) {
	w := job.Wakeups
	t := &triggers{}
	for _, c := range w.Calendars {
		zone, err := b.zones.Lookup(c.Zone)
		if err != nil {
			return nil, err
		}
		t.addCalendar(c, zone)
		t.holdForSeconds(time.Duration(c.Second) * time.Second)
	}
	for _, cycle := range wake.Cycles(w) {
		t.addInterval(cycle.Interval, cycle.Offset)
	}
	if len(w.AfterRun) > 0 {
		t.addPoll(wake.Poll(w.AfterRun))
	}
	// Nothing watches a folder, and RestartOnFailure does not look at exit statuses.
	if job.KeepAlive || w.WatchDir != "" || len(w.WatchPaths) > 0 {
		t.list = append(t.list, repeating(origin().Format(utcLayout), time.Minute))
	}
	if job.Ephemeral {
		t.confineToThisBoot(job)
		return t, nil
	}
	starts := b.startTriggers(job, t)
	if len(t.list)+len(starts) > maxTriggers {
		t.list = []*node{repeating(origin().Format(utcLayout), time.Minute)}
		t.warnings = nil
		t.warn("these schedules in 48 triggers", "every minute")
	}
	t.list = append(t.list, starts...)
	return t, nil
}

// startTriggers returns the triggers that fire at boot or logon, and at registration.
func (b *backend) startTriggers(job backends.Job, t *triggers) []*node {
	const maxDelays = 8
	w := job.Wakeups
	delays := slices.Clone(w.AfterStartup)
	// StartWhenAvailable alone would catch up some ten minutes late.
	wakeAtStart := w.CatchUp || job.KeepAlive || t.hold > 0 || w.WatchDir != ""
	if len(t.list) > 0 && wakeAtStart {
		delays = append(delays, 0)
	}
	slices.Sort(delays)
	delays = slices.Compact(delays)
	if len(delays) > maxDelays {
		t.hold = max(t.hold, slices.Max(delays))
		delays = delays[:1]
	}
	var starts []*node
	for _, delay := range delays {
		start := element("BootTrigger")
		if b.Scope != backends.System {
			start = element("LogonTrigger", leaf("UserId", b.User)) // for any user it would need elevation
		}
		if delay > 0 {
			start.put(leaf("Delay", formatDuration(delay)))
		}
		starts = append(starts, start)
	}
	if t.hold > 0 || slices.Contains(w.AfterStartup, 0) {
		starts = append(starts, element("RegistrationTrigger"))
	}
	return starts
}

// confineToThisBoot replaces all triggers by a poll that starts at registration.
// Tasks are always stored, but such a repetition is not taken up after a reboot.
func (t *triggers) confineToThisBoot(job backends.Job) {
	if len(t.list)+len(job.Wakeups.AfterStartup) == 0 {
		return
	}
	t.list = []*node{element("RegistrationTrigger", repetition(time.Minute))}
	t.warnings = nil
	if !job.KeepAlive {
		t.hold = time.Minute
		t.warn("a schedule that ends at reboot", "every minute")
	}
}

func (t *triggers) addInterval(interval, offset time.Duration) {
	step := interval
	if step > maxRepetition {
		step = wake.Grid(interval, wake.Day)
	}
	if interval%time.Minute == 0 {
		seconds := origin().Unix()
		start := time.Unix(seconds-seconds%int64(step/time.Second), 0).UTC().Add(offset % step)
		t.list = append(t.list, repeating(start.Truncate(time.Minute).Format(utcLayout), step))
		t.holdForSeconds(offset)
	} else {
		step = time.Minute
		t.addPoll(step)
	}
	if step != interval {
		t.warn("an interval of "+wake.Format(interval), "every "+wake.Format(step))
	}
}

// holdForSeconds has the runner wait out the rest of an offset that is not whole minutes.
func (t *triggers) holdForSeconds(offset time.Duration) {
	if offset%time.Minute != 0 {
		t.hold = max(t.hold, time.Minute)
	}
}

func (t *triggers) addPoll(step time.Duration) {
	t.list = append(t.list, repeating(origin().Format(utcLayout), step))
	t.hold = max(t.hold, step)
}

func (t *triggers) warn(cannot, often string) {
	if warning := wake.Superset("Task Scheduler", cannot, often); !slices.Contains(t.warnings, warning) {
		t.warnings = append(t.warnings, warning)
	}
}

// repeating returns a trigger that fires at start and each step after, for ever.
func repeating(start string, step time.Duration) *node {
	return element("TimeTrigger", leaf("StartBoundary", start), repetition(step))
}

func repetition(step time.Duration) *node {
	return element("Repetition", leaf("Interval", formatDuration(step)))
}
