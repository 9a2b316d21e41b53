package schema

// ScheduleType says which trigger a schedule holds.
type ScheduleType string

// The kinds of trigger.
const (
	ScheduleInterval     ScheduleType = "interval"
	ScheduleCron         ScheduleType = "cron"
	ScheduleCalendar     ScheduleType = "calendar"
	ScheduleAfterStartup ScheduleType = "after_startup"
	ScheduleAfterSuccess ScheduleType = "after_success"
	ScheduleEvent        ScheduleType = "event"
	ScheduleContinuous   ScheduleType = "continuous"
)

// Schedule is one trigger with its options.
type Schedule struct {
	Type         ScheduleType `json:"type"`
	Interval     Duration     `json:"interval,omitempty"`
	Cron         string       `json:"cron,omitempty"`
	Calendar     *Calendar    `json:"calendar,omitempty"`
	AfterStartup Duration     `json:"after_startup,omitempty"`
	AfterSuccess Duration     `json:"after_success,omitempty"`
	Trigger      string       `json:"trigger,omitempty"`
	Continuous   bool         `json:"continuous,omitempty"`
	RestartDelay Duration     `json:"restart_delay,omitempty"`

	Timezone      string   `json:"timezone,omitempty"`
	Jitter        Duration `json:"jitter,omitempty"`
	RunOnStartup  bool     `json:"run_on_startup,omitempty"`
	Persistent    bool     `json:"persistent"`
	CatchUpWindow Duration `json:"catch_up_window"`

	// Timer names the timer block that the schedule came from, if any.
	Timer string `json:"_timer,omitempty"`
}

// Calendar is due whenever all its fields match the wall clock.
type Calendar struct {
	Minute     CalendarField `json:"minute,omitempty"`
	Hour       CalendarField `json:"hour,omitempty"`
	DayOfMonth CalendarField `json:"day_of_month,omitempty"`
	Month      CalendarField `json:"month,omitempty"`
	DayOfWeek  CalendarField `json:"day_of_week,omitempty"`
}

// CalendarField lists what one field accepts: numbers, names, ranges or "*".
type CalendarField []string
