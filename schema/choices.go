package schema

// The constants in this file are the choices of the fields that are plain
// strings, and so they are untyped. The defaults are those of the JSON Schema.

// The choices of [Settings.Scope].
const (
	ScopeUser   = "user"   // the user's own scheduler
	ScopeSystem = "system" // the machine's scheduler
)

// The choices of [Secret.Storage].
const (
	StorageEnvFile  = "env-file" // a private file; the default
	StorageEmbedded = "embedded" // the unit itself
)

// The choices of [Concurrency.IfRunning].
const (
	IfRunningSkip  = "skip"  // skip the new run; the default
	IfRunningQueue = "queue" // let the new run wait
	IfRunningKill  = "kill"  // end a run in progress to make room
)

// The choices of [Concurrency.Priority], from last in line to first.
const (
	PriorityLow      = "low"
	PriorityNormal   = "normal" // the default
	PriorityHigh     = "high"
	PriorityCritical = "critical"
)

// The choices of [RestartPolicy.OnFailure].
const (
	OnFailureSkip  = "skip"  // wait for the next due time; the default
	OnFailureRetry = "retry" // try again within the run
	OnFailureAbort = "abort" // pause the service until it is resumed
)

// The choices of [RestartPolicy.OnInterrupt].
const (
	OnInterruptSkip  = "skip"  // wait for the next due time; the default
	OnInterruptRerun = "rerun" // run it once more
)

// The choices of [Lifecycle.Restart].
const (
	RestartAlways    = "always" // the default
	RestartOnFailure = "on-failure"
	RestartNever     = "never"
)

// The choices of [Lifecycle.StopSignal].
const (
	StopSignalTERM  = "SIGTERM" // the default
	StopSignalINT   = "SIGINT"
	StopSignalHUP   = "SIGHUP"
	StopSignalQUIT  = "SIGQUIT"
	StopSignalKILL  = "SIGKILL"
	StopSignalUSR1  = "SIGUSR1"
	StopSignalUSR2  = "SIGUSR2"
	StopSignalWINCH = "SIGWINCH"
	StopSignalABRT  = "SIGABRT"
)

// The choices of [Lifecycle.StopTarget].
const (
	StopTargetAll  = "all"  // every process; the default
	StopTargetMain = "main" // the first alone, which can then drain its workers
)

// The choices of [Lifecycle.ReloadSignal].
const (
	ReloadSignalHUP   = "SIGHUP" // the default
	ReloadSignalUSR1  = "SIGUSR1"
	ReloadSignalUSR2  = "SIGUSR2"
	ReloadSignalINT   = "SIGINT"
	ReloadSignalQUIT  = "SIGQUIT"
	ReloadSignalWINCH = "SIGWINCH"
	ReloadSignalALRM  = "SIGALRM"
)

// The choices of [Health.Type].
const (
	HealthFile      = "file"      // the job keeps a file fresh
	HealthCommand   = "command"   // a command succeeds
	HealthHeartbeat = "heartbeat" // the job keeps calling `svcplan heartbeat`
)

// The choices of [Health.OnUnhealthy].
const (
	OnUnhealthyLog     = "log"     // let the process run on; the default
	OnUnhealthyRestart = "restart" // restart a daemon, or end and retry a job
	OnUnhealthyKill    = "kill"    // end the process, and do not start it again
)

// The choices of [Metrics.EmitTo].
const (
	EmitToActivity = "activity" // the activity log
	EmitToMetrics  = "metrics"  // the Prometheus metrics
	EmitToBoth     = "both"     // the default
)

// The choices of [Notify.On]. The default is all but NotifySuccess.
const (
	NotifyFailure  = "failure"
	NotifyRecovery = "recovery"
	NotifyPaused   = "paused"
	NotifySuccess  = "success"
)
