package plan

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// advise warns of what a service may have been told to do on purpose, at a price that is easy to miss.
func advise(f *job.File) (warnings []Warning) {
	s := &f.Service
	add := func(format string, args ...any) {
		warnings = append(warnings, Warning{Service: s.ID, Text: fmt.Sprintf(format, args...), Advice: true})
	}
	if gap := job.UncoveredGap(s.Schedule); gap.Length > 0 && s.Enabled && !f.TimersOff {
		add("catch_up_window is %s, but due times are up to %s apart, so a run is lost if the machine is off "+
			"or asleep for longer than the window. Set catch_up_window = %q in the schedule, "+
			"or persistent = false if a missed run does not matter.",
			schedule.FormatDuration(gap.Window), schedule.FormatDuration(gap.Length), roundedUp(gap.Length))
	}
	if gap := gapBeyond(s.Schedule, s.SuccessWithin); gap > 0 && s.Enabled {
		add("success_within is %s, but due times are up to %s apart, so it will be in trouble between good runs. "+
			"Allow for that gap and for the run itself.",
			schedule.FormatDuration(s.SuccessWithin.Std()), schedule.FormatDuration(gap))
	}
	if s.SuccessWithin > 0 && s.Enabled && isDueOnlyOnce(s.Schedule) {
		add("success_within is %s, but nothing is due after its time has come, "+
			"so it will then be in trouble for good. Set success_within = null.",
			schedule.FormatDuration(s.SuccessWithin.Std()))
	}
	for _, name := range slices.Sorted(maps.Keys(s.Secrets)) {
		if s.Secrets[name].Storage == schema.StorageEmbedded {
			add(`secret %s has storage = "embedded", so its value is in the unit, where the scheduler's own tools `+
				"show it unmasked. Leave storage out to keep it in the state folder alone.", name)
		}
	}
	return warnings
}

func isDueOnlyOnce(schedules []schema.Schedule) bool {
	repeats := func(s schema.Schedule) bool { return s.Type != schema.ScheduleAt || s.RunOnStartup }
	return len(schedules) > 0 && !slices.ContainsFunc(schedules, repeats)
}

// PastTimes warns of the times that the plan would install too late. It is for a goal that was
// made earlier, such as a saved plan's: a configuration has warnings of its own.
func (p *Plan) PastTimes(now time.Time) (warnings []string) {
	for _, c := range p.Changes {
		before, after := jobFileOf(c.Before), jobFileOf(c.After)
		if after == nil || !after.Service.Enabled {
			continue
		}
		for _, s := range after.Service.Schedule {
			same := func(old schema.Schedule) bool { return old.At == s.At }
			installed := before != nil && slices.ContainsFunc(before.Service.Schedule, same)
			if job.Past(s, now) && !installed {
				text := fmt.Sprintf("at = %q is in the past, so it starts no run.", s.At)
				warnings = append(warnings, Warning{Service: after.Service.ID, Text: text}.String())
			}
		}
	}
	return warnings
}

// gapBeyond returns the longest gap between due times if it leaves no time for a run within the limit, or zero.
func gapBeyond(schedules []schema.Schedule, limit schema.Duration) time.Duration {
	if limit == 0 || job.Prompted(schedules) {
		return 0
	}
	schedules = slices.Clone(schedules)
	for i := range schedules {
		schedules[i].Persistent, schedules[i].CatchUpWindow = true, limit-1
	}
	return job.UncoveredGap(schedules).Length
}

// roundedUp gives a gap of over a day in whole days.
func roundedUp(gap time.Duration) string {
	const day = 24 * time.Hour
	if gap > day {
		gap = (gap + day - 1).Truncate(day)
	}
	return schedule.FormatDuration(gap)
}

// unsupported says what of a service the runner cannot honour on a system.
func unsupported(s *schema.Service, system ospath.OS) (warnings []string) {
	warnIf := func(applies bool, warning string) {
		if applies && system == ospath.Windows {
			warnings = append(warnings, warning)
		}
	}
	warnIf(s.Umask != "", "Windows has no file modes, so umask has no effect.")
	warnIf(s.Lifecycle.ReloadSignal != "", "Windows has no signals, so reload_signal has no effect.")
	warnIf(s.Lifecycle.StopTarget != "", "On Windows, Ctrl+Break also reaches the workers, whatever stop_target says.")
	warnIf(slices.ContainsFunc(s.Stages, func(stage schema.Stage) bool { return stage.Always }),
		"Windows ends a task at shutdown or logoff without waiting, so its always stages may not run then.")
	return warnings
}
