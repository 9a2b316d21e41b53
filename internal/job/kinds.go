package job

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Kind is what is known of one kind of trigger. A function that is nil does not apply to it.
type Kind struct {
	Type schema.ScheduleType
	// Field is the key of a schedule that implies the type.
	Field string
	// Bare means that the type may be given without the field.
	Bare bool
	// Options are the keys that may stand beside the field.
	Options []string
	// Timed means that the passing of time makes it due, so that it is listed as a timer.
	Timed bool
	// Prompted means that something else makes it due, at times that nobody can foretell.
	Prompted bool

	// words says when it is due.
	words func(schema.Schedule) string
	// times returns its due times, if they follow the clock. The zone is its own, or else the host's.
	times func(schema.Schedule, *time.Location) (schedule.Times, error)
	// pace returns the time between its due times, if they do not.
	pace func(schema.Schedule) schema.Duration
	// wake adds the wake-ups that it needs.
	wake func(schema.Schedule, schedule.Times, *backends.Wakeups)
}

// Kinds lists every kind of trigger, in the order in which messages name them.
var Kinds = []Kind{
	{
		Type: schema.ScheduleInterval, Field: "interval", Timed: true,
		Options: timeOptions("starting", "timezone"),
		words:   intervalWords, times: intervalTimes, wake: intervalWakeups,
	},
	{
		Type: schema.ScheduleCron, Field: "cron", Timed: true,
		Options: timeOptions("timezone"),
		words:   cronWords, times: cronTimes, wake: cronWakeups,
	},
	{
		Type: schema.ScheduleCalendar, Field: "calendar", Timed: true,
		Options: timeOptions("timezone"),
		words:   cronWords, times: cronTimes, wake: cronWakeups,
	},
	{
		Type: schema.ScheduleAt, Field: "at", Timed: true,
		Options: timeOptions("timezone"),
		words:   onceWords, times: onceTimes, wake: onceWakeups,
	},
	{
		Type: schema.ScheduleAfterStartup, Field: "after_startup", Timed: true, Bare: true,
		Options: []string{"jitter", "run_on_startup"},
		words: func(s schema.Schedule) string {
			if s.AfterStartup == 0 {
				return "at startup"
			}
			return durationWords(s.AfterStartup) + " after startup"
		},
		wake: func(s schema.Schedule, _ schedule.Times, w *backends.Wakeups) {
			w.AfterStartup = append(w.AfterStartup, s.AfterStartup.Std())
		},
	},
	{
		Type: schema.ScheduleAfterSuccess, Field: "after_success", Timed: true,
		Options: timeOptions(),
		words:   func(s schema.Schedule) string { return durationWords(s.AfterSuccess) + " after each success" },
		pace:    func(s schema.Schedule) schema.Duration { return s.AfterSuccess },
		wake: func(s schema.Schedule, _ schedule.Times, w *backends.Wakeups) {
			w.AfterRun = append(w.AfterRun, s.AfterSuccess.Std())
			w.AfterStartup = append(w.AfterStartup, 0) // the first run is due at once
		},
	},
	{
		Type: schema.ScheduleEvent, Field: "trigger", Prompted: true,
		Options: []string{"run_on_startup"},
		words:   func(s schema.Schedule) string { return "on event " + s.Trigger },
	},
	{
		Type: schema.ScheduleWatch, Field: "watch", Prompted: true,
		Options: []string{"settle", "run_on_startup"},
		words:   watchWords, wake: watchWakeups,
	},
	{
		Type: schema.ScheduleContinuous, Field: "continuous", Bare: true,
		Options: []string{"run_on_startup", "restart_delay"},
		words:   func(schema.Schedule) string { return "kept running" },
	},
}

// timeOptions returns the options of a trigger whose time can be missed, and some more.
func timeOptions(more ...string) []string {
	return append(more, "jitter", "run_on_startup", "persistent", "catch_up_window")
}

// KindOf returns the kind of a schedule. That of a later release has nothing set.
func KindOf(s schema.Schedule) Kind {
	if i := slices.IndexFunc(Kinds, func(k Kind) bool { return k.Type == s.Type }); i >= 0 {
		return Kinds[i]
	}
	return Kind{}
}

// Prompted reports whether one of the schedules is due at times that nobody can foretell.
func Prompted(schedules []schema.Schedule) bool {
	return slices.ContainsFunc(schedules, func(s schema.Schedule) bool { return KindOf(s).Prompted })
}

func durationWords(d schema.Duration) string { return schedule.FormatDuration(d.Std()) }
