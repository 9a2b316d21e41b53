package job

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Times returns the due times of a schedule that follows the clock, and nil
// for any other. A schedule that names no zone is in local.
func Times(s schema.Schedule, local *time.Location) (_ schedule.Times, err error) {
	kind, zone := KindOf(s), local
	if kind.times == nil {
		return nil, nil
	}
	if s.Timezone != "" {
		if zone, err = schedule.LoadZone(s.Timezone); err != nil {
			return nil, err
		}
	}
	times, err := kind.times(s, zone)
	if err != nil {
		return nil, err
	}
	return times, nil
}

// Wakeups returns the moments at which a runner must be alive for these schedules.
func Wakeups(schedules []schema.Schedule) (w backends.Wakeups, err error) {
	for _, s := range schedules {
		times, err := Times(s, time.UTC)
		if err != nil {
			return w, err
		}
		if wake := KindOf(s).wake; wake != nil {
			wake(s, times, &w)
		}
		if s.RunOnStartup && !s.Continuous {
			w.AfterStartup = append(w.AfterStartup, 0)
		}
		if s.Persistent && times != nil {
			w.CatchUp = true
		}
	}
	for _, delays := range []*[]time.Duration{&w.Intervals, &w.AfterRun, &w.AfterStartup} {
		slices.Sort(*delays)
		*delays = slices.Compact(*delays)
	}
	return w, nil
}

// Describe says in words when a service with these schedules runs.
func Describe(schedules []schema.Schedule) string {
	var parts []string
	onStartup := false
	for _, s := range schedules {
		words := "never: this svcplan knows no trigger of type " + string(s.Type)
		if kind := KindOf(s); kind.words != nil {
			words = kind.words(s)
		}
		if s.Jitter > 0 {
			words += ", up to " + durationWords(s.Jitter) + " later"
		}
		parts = append(parts, words)
		onStartup = onStartup || s.RunOnStartup
	}
	if onStartup {
		parts = append(parts, "at startup")
	}
	return cmp.Or(strings.Join(parts, "; "), "on demand")
}

func zoneWords(s schema.Schedule) string {
	if s.Timezone == "" {
		return ""
	}
	return " (" + s.Timezone + ")"
}
