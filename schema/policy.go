package schema

// Concurrency says how runs of one service share time.
type Concurrency struct {
	// MaxInstances is how many runs may be in progress at once. It is 1 for a daemon.
	MaxInstances int `json:"max_instances"`
	// IfRunning is what becomes of a due time at MaxInstances: [IfRunningSkip],
	// [IfRunningQueue] or [IfRunningKill].
	IfRunning string `json:"if_running"`
	// QueueMax is how many runs may wait, beyond MaxInstances.
	QueueMax int `json:"queue_max"`
	// Priority orders one caller's waiting runs, from [PriorityLow] to [PriorityCritical].
	Priority string `json:"priority"`
	// Lane names the [Lane] whose places the runs take. Empty means none.
	Lane string `json:"lane,omitempty"`
}

// RestartPolicy says what follows a failed attempt.
type RestartPolicy struct {
	// OnFailure is [OnFailureSkip], [OnFailureRetry] or [OnFailureAbort].
	OnFailure string `json:"on_failure"`
	// OnInterrupt is what follows a run that a shutdown or a crash cut short: [OnInterruptRerun],
	// or [OnInterruptSkip], which empty means too.
	OnInterrupt string `json:"on_interrupt,omitempty"`
	// MaxRetries is how many attempts may follow the first of a run. Zero means none.
	MaxRetries int `json:"max_retries"`
	// Backoff gives the waits between attempts.
	Backoff Backoff `json:"backoff"`
	// Delays, if not empty, replaces MaxRetries and Backoff's waits: each item is the wait
	// before one retry.
	Delays []Duration `json:"delays,omitempty"`
	// PermanentExitCodes are exit codes that are not retried, and pause the service.
	PermanentExitCodes []int `json:"permanent_exit_codes,omitempty"`
}

// Backoff is the growing wait between attempts of one run.
type Backoff struct {
	// Initial is the wait before the first retry. Zero means that no retry waits.
	Initial Duration `json:"initial"`
	// Multiplier is the factor from each wait to the next, at least 1.
	Multiplier float64 `json:"multiplier"`
	// Max is the longest wait.
	Max Duration `json:"max"`
}

// FailureBackoff skips scheduled runs after failures.
type FailureBackoff struct {
	// Max is the longest time for which runs are skipped.
	Max Duration `json:"max"`
}

// CircuitBreaker stops a service that keeps failing, and probes it later.
type CircuitBreaker struct {
	// Enabled is false for a breaker that is declared but not in use.
	Enabled bool `json:"enabled"`
	// Threshold is how many failed runs in a row open the breaker.
	Threshold int `json:"threshold"`
	// Cooldown is how long the breaker stays open before it lets a run through.
	Cooldown Duration `json:"cooldown"`
	// HalfOpenRequests is how many good runs close the breaker again.
	HalfOpenRequests int `json:"half_open_requests"`
}

// Lifecycle says how a process is started, stopped and kept alive.
type Lifecycle struct {
	// Restart says when a daemon that exited is started again: [RestartAlways],
	// [RestartOnFailure] or [RestartNever].
	Restart string `json:"restart"`
	// RestartDelayMax caps the wait between a daemon's restarts, which doubles from
	// [Schedule.RestartDelay].
	RestartDelayMax Duration `json:"restart_delay_max"`
	// MaxRestarts is how many restarts in a row a daemon gets. Zero is no limit.
	MaxRestarts int `json:"max_restarts"`
	// RestartOn lists the files and folders whose new content restarts a daemon. It is a
	// pointer so that a Lifecycle stays comparable.
	RestartOn *Strings `json:"restart_on,omitempty"`
	// StartTimeout is how long a daemon has to come up.
	StartTimeout Duration `json:"start_timeout"`
	// StopTimeout is how long a process has to exit after StopSignal, before it is killed.
	// Zero gives it no time.
	StopTimeout Duration `json:"stop_timeout"`
	// StopSignal names the signal that asks a process to exit, such as [StopSignalTERM].
	StopSignal string `json:"stop_signal"`
	// StopTarget is [StopTargetMain] if only the first process gets StopSignal. Empty means [StopTargetAll].
	StopTarget string `json:"stop_target,omitempty"`
	// ReloadSignal names the signal that asks a daemon to reload. Empty means [ReloadSignalHUP].
	ReloadSignal string `json:"reload_signal,omitempty"`
}

// Health watches a running job.
type Health struct {
	// Type is [HealthFile], [HealthCommand] or [HealthHeartbeat].
	Type string `json:"type"`
	// Path is the file that the job keeps fresh, for [HealthFile].
	Path string `json:"path,omitempty"`
	// Command succeeds while the job is healthy, for [HealthCommand].
	Command Command `json:"command,omitzero"`
	// MaxAge is how old the file or the last heartbeat may be.
	MaxAge Duration `json:"max_age"`
	// Interval is the time between checks.
	Interval Duration `json:"interval"`
	// OnUnhealthy is what follows a failed check: [OnUnhealthyLog], [OnUnhealthyRestart]
	// or [OnUnhealthyKill].
	OnUnhealthy string `json:"on_unhealthy"`
}

// Limits bound what a job may use.
type Limits struct {
	// Memory is the most memory, in bytes. Zero is no limit.
	Memory Size `json:"memory,omitempty"`
	// CPU is the most processor time, in percent of one core. Zero is no limit.
	CPU int `json:"cpu,omitempty"`
	// Nice is the niceness, from -20 (first in line) to 19 (last). Zero is normal.
	Nice int `json:"nice,omitempty"`
	// TimeoutKill ends an attempt that passes its timeout. If false, the overrun is only reported.
	TimeoutKill bool `json:"timeout_kill"`
}

// Sandbox makes the system and the home folder read-only.
type Sandbox struct {
	// Writable lists the paths that stay writable.
	Writable Strings `json:"writable,omitempty"`
}

// Metrics says where a service's runs are reported.
type Metrics struct {
	// Enabled says whether runs are reported at all.
	Enabled bool `json:"enabled"`
	// EmitTo is [EmitToActivity], [EmitToMetrics] or [EmitToBoth].
	EmitTo string `json:"emit_to"`
	// IncludeOutput adds the end of each run's output to the activity log.
	IncludeOutput bool `json:"include_output,omitempty"`
}

// Notify tells somebody when a service changes state.
type Notify struct {
	// On lists what is reported, out of [NotifyFailure], [NotifyRecovery], [NotifyPaused]
	// and [NotifySuccess].
	On Strings `json:"on"`
	// Command delivers the message. Exactly one of Command, URL and Mail is set.
	Command Command `json:"command,omitzero"`
	// URL is a webhook that the message is posted to as JSON, a service URL of shoutrrr, or
	// $NAME for a secret that holds either.
	URL string `json:"url,omitempty"`
	// Mail is whom the machine's sendmail is to write to. An item may have several addresses, with commas.
	Mail Strings `json:"mail,omitempty"`
}
