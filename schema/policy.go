package schema

// Concurrency says how runs of one service share time.
type Concurrency struct {
	MaxInstances int    `json:"max_instances"`
	IfRunning    string `json:"if_running"`
	QueueMax     int    `json:"queue_max"`
	Priority     string `json:"priority"`
	Lane         string `json:"lane,omitempty"`
}

// RestartPolicy says what follows a failed attempt.
type RestartPolicy struct {
	OnFailure          string     `json:"on_failure"`
	MaxRetries         int        `json:"max_retries"`
	Backoff            Backoff    `json:"backoff"`
	Delays             []Duration `json:"delays,omitempty"`
	PermanentExitCodes []int      `json:"permanent_exit_codes,omitempty"`
}

// Backoff is the growing wait between attempts of one run.
type Backoff struct {
	Initial    Duration `json:"initial"`
	Multiplier float64  `json:"multiplier"`
	Max        Duration `json:"max"`
}

// FailureBackoff skips scheduled runs after failures.
type FailureBackoff struct {
	Max Duration `json:"max"`
}

// CircuitBreaker stops a service that keeps failing, and probes it later.
type CircuitBreaker struct {
	Enabled          bool     `json:"enabled"`
	Threshold        int      `json:"threshold"`
	Cooldown         Duration `json:"cooldown"`
	HalfOpenRequests int      `json:"half_open_requests"`
}

// Lifecycle says how a process is started, stopped and kept alive.
type Lifecycle struct {
	Restart         string   `json:"restart"`
	RestartDelayMax Duration `json:"restart_delay_max"`
	MaxRestarts     int      `json:"max_restarts"`
	StartTimeout    Duration `json:"start_timeout"`
	StopTimeout     Duration `json:"stop_timeout"`
	StopSignal      string   `json:"stop_signal"`
}

// Health watches a running job.
type Health struct {
	Type        string   `json:"type"`
	Path        string   `json:"path,omitempty"`
	Command     Command  `json:"command,omitzero"`
	MaxAge      Duration `json:"max_age"`
	Interval    Duration `json:"interval"`
	OnUnhealthy string   `json:"on_unhealthy"`
}

// Limits bound what a job may use.
type Limits struct {
	Memory      Size `json:"memory,omitempty"`
	CPU         int  `json:"cpu,omitempty"`
	Nice        int  `json:"nice,omitempty"`
	TimeoutKill bool `json:"timeout_kill"`
}

// Sandbox makes the system and the home folder read-only.
type Sandbox struct {
	Writable Strings `json:"writable,omitempty"`
}

// Metrics says where a service's runs are reported.
type Metrics struct {
	Enabled       bool   `json:"enabled"`
	EmitTo        string `json:"emit_to"`
	IncludeOutput bool   `json:"include_output,omitempty"`
}

// Notify tells somebody when a service changes state.
type Notify struct {
	On      Strings `json:"on"`
	Command Command `json:"command,omitzero"`
	URL     string  `json:"url,omitempty"`
}
