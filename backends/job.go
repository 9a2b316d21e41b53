package backends

import (
	"encoding/json"
	"time"
)

// Job is what a scheduler needs to know of one service.
type Job struct {
	Ref
	// Description is free text, which may be empty or span lines.
	Description string
	// Command starts the runner. A backend may append the runner's flags
	// "--hold DURATION", if its wake-ups can come that long before a due time,
	// and "--detach", if the run must outlive the process that it started.
	Command []string
	// Env holds embedded secrets. A file that carries them is private.
	Env map[string]string
	// User is the account that the runner gives the job's commands, or empty for its own.
	User string
	// Enabled is false for a job that is installed but never woken.
	Enabled bool
	// Ephemeral jobs do not come back after a reboot.
	Ephemeral bool

	// Wakeups says when the scheduler must start the runner.
	Wakeups Wakeups
	// KeepAlive marks a daemon: its runner starts at boot or login, and again
	// if it dies.
	KeepAlive bool
	// StopTimeout is how long the runner needs to end its work.
	StopTimeout time.Duration
	// After lists the daemons of the project that start before this one and
	// stop after it.
	After []string
	// Folders are those that the job is known to use. At boot it waits for their mounts.
	Folders []string

	Limits Limits
	// Sandbox is nil for a job without one.
	Sandbox *Sandbox
	Native  Native
}

// Wakeups are the moments at which the runner must be alive. Extra ones do no harm.
type Wakeups struct {
	// Calendars are due at each wall-clock minute that one of them holds.
	Calendars []Calendar
	// Intervals are due at each of their multiples since the Unix epoch.
	Intervals []time.Duration
	// Cycles are intervals that count from some other time.
	Cycles []Cycle
	// AfterRun are due that long after some earlier run, so at any moment:
	// the backend polls and has the runner hold.
	AfterRun []time.Duration
	// AfterStartup are due that long after boot, or login in user scope.
	// Zero is also due when the unit is first activated.
	AfterStartup []time.Duration
	// CatchUp asks for a wake-up after sleep or power-off, if one was missed.
	CatchUp bool
	// WatchDir asks for wake-ups for as long as this folder is not empty.
	WatchDir string
	// WatchPaths asks for a wake-up soon after one of these files or folders has changed, at any
	// depth. What the scheduler cannot watch, it must poll for.
	WatchPaths []string
}

// Cycle is due Offset after each multiple of Interval since the Unix epoch.
// Both are whole seconds, and Offset is the smaller.
type Cycle struct{ Interval, Offset time.Duration }

// Calendar is a set of wall-clock minutes. Each list is sorted and not empty.
type Calendar struct {
	Minutes  []int // 0 to 59
	Hours    []int // 0 to 23
	Days     []int // of the month, 1 to 31
	Months   []int // 1 to 12
	Weekdays []int // 0 to 6, where 0 is Sunday
	// Second is how far into each of the minutes it is due.
	Second int
	// EitherDay means that a day matches by Days or by Weekdays, not by both.
	EitherDay bool
	// FixedTime means that a time inside a daylight-saving gap is due when the
	// gap ends, and a repeated time only once.
	FixedTime bool
	// Zone is an IANA name, or empty for the machine's zone.
	Zone string
}

// Limits bound a job's resources. Zero is no limit.
type Limits struct {
	MemoryBytes int64
	CPUPercent  int // of one core
	Nice        int // from -20 (first in line) to 19 (last)
}

// Sandbox makes everything read-only but the Writable paths.
type Sandbox struct {
	Writable []string
}

// Native holds settings that are passed through. Each backend reads its own.
type Native struct {
	// SystemdUnit, SystemdService and SystemdTimer hold the directives of those
	// sections. Each value gives one line.
	SystemdUnit, SystemdService, SystemdTimer map[string][]string
	// LaunchdKeys holds keys of the property list, and SchtasksSettings elements
	// of the task's Settings.
	LaunchdKeys, SchtasksSettings map[string]json.RawMessage
}
