package schema

// ScheduleType says which trigger a schedule holds.
type ScheduleType string

// The kinds of trigger.
const (
	ScheduleInterval     ScheduleType = "interval"
	ScheduleCron         ScheduleType = "cron"
	ScheduleCalendar     ScheduleType = "calendar"
	ScheduleAt           ScheduleType = "at"
	ScheduleAfterStartup ScheduleType = "after_startup"
	ScheduleAfterSuccess ScheduleType = "after_success"
	ScheduleEvent        ScheduleType = "event"
	ScheduleWatch        ScheduleType = "watch"
	ScheduleContinuous   ScheduleType = "continuous"
)

// Schedule is one trigger with its options.
type Schedule struct {
	// Type says which of the trigger fields below applies.
	Type ScheduleType `json:"type"`
	// Interval is due at each of its multiples since the Unix epoch, or since Starting. It is whole seconds.
	Interval Duration `json:"interval,omitempty"`
	// Cron is five fields as in Vixie cron, with L, W and #, or a macro such as @daily.
	Cron string `json:"cron,omitempty"`
	// Calendar is due whenever it matches the wall clock.
	Calendar *Calendar `json:"calendar,omitempty"`
	// At is due once: "2027-03-01 09:00", perhaps with seconds, or RFC 3339.
	At string `json:"at,omitempty"`
	// AfterStartup is due once, this long after boot, or login in user scope. Zero is at once.
	AfterStartup Duration `json:"after_startup,omitempty"`
	// AfterSuccess is due this long after the last run ended. The first run is due at once.
	AfterSuccess Duration `json:"after_success,omitempty"`
	// Trigger names the event that starts a run, for [ScheduleEvent].
	Trigger string `json:"trigger,omitempty"`
	// Watch lists the files and folders whose change starts a run, for [ScheduleWatch].
	// It is a pointer so that a Schedule stays comparable.
	Watch *Strings `json:"watch,omitempty"`
	// Settle is for how long they must stay as they are before that run starts.
	Settle Duration `json:"settle,omitempty"`
	// Continuous marks a daemon, which is kept running and has no other schedule.
	Continuous bool `json:"continuous,omitempty"`
	// RestartDelay is how long a daemon that exited waits before its first restart. It is
	// zero for other services.
	RestartDelay Duration `json:"restart_delay,omitempty"`

	// Starting is the first due time of Interval, in the form of At.
	Starting string `json:"starting,omitempty"`
	// Timezone is the IANA zone of Cron, Calendar, At and Starting. Empty means the host's.
	Timezone string `json:"timezone,omitempty"`
	// Jitter delays each run by a random part of this time. Zero means no delay.
	Jitter Duration `json:"jitter,omitempty"`
	// RunOnStartup adds a run at each boot or login, and when the service is first installed.
	RunOnStartup bool `json:"run_on_startup,omitempty"`
	// Persistent makes up, with one run, for times missed while the machine was asleep or off.
	Persistent bool `json:"persistent"`
	// CatchUpWindow is how old a missed time may be and still be made up.
	CatchUpWindow Duration `json:"catch_up_window"`

	// Timer names the timer block that the schedule came from, if any.
	Timer string `json:"_timer,omitempty"`
}

// Calendar is due whenever all its fields match the wall clock.
type Calendar struct {
	// Minute takes 0 to 59. Empty means 0.
	Minute CalendarField `json:"minute,omitempty"`
	// Hour takes 0 to 23. Empty means 0 if a day or month is given, and otherwise every hour.
	Hour CalendarField `json:"hour,omitempty"`
	// DayOfMonth takes 1 to 31, or a day such as "last" or "last working day". Empty means any.
	DayOfMonth CalendarField `json:"day_of_month,omitempty"`
	// Month takes 1 to 12, or jan to dec. Empty means any.
	Month CalendarField `json:"month,omitempty"`
	// DayOfWeek takes mon to sun, or 0 to 7, where both 0 and 7 are Sunday, or one day
	// of the month such as "second mon". Empty means any.
	DayOfWeek CalendarField `json:"day_of_week,omitempty"`
}

// CalendarField lists what one field accepts: numbers, names, ranges or "*".
type CalendarField []string
