package schema

import "time"

// Service is one scheduled job or daemon.
type Service struct {
	// ID is the service's name, unique in its project.
	ID string `json:"id"`
	// Description says what the service is for, in a few words.
	Description string `json:"description,omitempty"`
	// Enabled is false for a service that is installed and listed, but never woken.
	Enabled bool `json:"enabled"`
	// Groups names the groups whose fields the service takes, from weakest to strongest.
	Groups []string `json:"groups,omitempty"`

	// Execution is what the service runs.
	Execution Execution `json:"execution"`
	// Stages are the steps of an [ExecPipeline], in order: the service's own, or those of
	// the pipeline that it names.
	Stages []Stage `json:"stages,omitempty"`
	// Profiles holds subsets of Stages, by name.
	Profiles map[string]Profile `json:"profiles,omitempty"`
	// UseProfile names the profile whose stages run. Empty means all stages.
	UseProfile string `json:"use_profile,omitempty"`

	// WorkingDir is the folder that the job runs in.
	WorkingDir string `json:"working_dir,omitempty"`
	// Env holds environment variables. Their values are not expanded.
	Env map[string]string `json:"env,omitempty"`
	// EnvFile lists files of NAME=VALUE lines, which are read at each run.
	EnvFile Strings `json:"env_file,omitempty"`
	// Path lists folders that go in front of the fixed PATH.
	Path Strings `json:"path,omitempty"`
	// Shell is the argument list that a [Command.Script] is appended to, such as /bin/sh -c.
	Shell Strings `json:"shell,omitempty"`
	// Umask is the job's file mode mask, as three octal digits. Empty means the scheduler's.
	Umask string `json:"umask,omitempty"`
	// User is the account that the job runs as, in system scope. Empty means the scheduler's own.
	User string `json:"user,omitempty"`
	// Secrets holds environment variables whose values are never shown, by name.
	Secrets map[string]Secret `json:"secrets,omitempty"`

	// Schedule lists the triggers, including those of timers. With none, the service runs on demand.
	Schedule []Schedule `json:"schedule,omitempty"`
	// Timeout is how long one attempt may take. Zero is no limit, and a daemon has none.
	Timeout Duration `json:"timeout"`
	// SuccessWithin is how long the service may go without a good run. Zero is no limit, and a daemon has none.
	SuccessWithin Duration `json:"success_within,omitempty"`
	// SuccessExitCodes count as a success besides 0.
	SuccessExitCodes []int `json:"success_exit_codes,omitempty"`
	// DegradedExitCodes make the run degraded, and not failed.
	DegradedExitCodes []int `json:"degraded_exit_codes,omitempty"`
	// Condition must hold when a run is about to start. Nil always holds.
	Condition *Condition `json:"condition,omitempty"`
	// KeepAwake holds off idle sleep during a run.
	KeepAwake bool `json:"keep_awake,omitempty"`

	// DependsOn lists services to wait for, whose latest run must have ended well.
	DependsOn []string `json:"depends_on,omitempty"`
	// After lists services to wait for while they are due, queued or running.
	After []string `json:"after,omitempty"`
	// Requires lists services that are started first, and must succeed.
	Requires []string `json:"requires,omitempty"`
	// Wants lists services that are started first, and may fail.
	Wants []string `json:"wants,omitempty"`
	// Conflicts lists services that never run at the same time as this one.
	Conflicts []string `json:"conflicts,omitempty"`

	// Concurrency says how runs overlap and queue.
	Concurrency Concurrency `json:"concurrency"`
	// RestartPolicy says what follows a failed attempt.
	RestartPolicy RestartPolicy `json:"restart_policy"`
	// FailureBackoff skips scheduled runs after failures. Nil means off.
	FailureBackoff *FailureBackoff `json:"failure_backoff,omitempty"`
	// CircuitBreaker stops a service that keeps failing. Nil means off.
	CircuitBreaker *CircuitBreaker `json:"circuit_breaker,omitempty"`
	// Lifecycle says how the process is stopped and, for a daemon, started and restarted.
	Lifecycle Lifecycle `json:"lifecycle"`
	// Health watches the job while it runs. Nil means no check.
	Health *Health `json:"health,omitempty"`
	// Limits bound what the job may use.
	Limits Limits `json:"limits"`
	// Sandbox restricts where the job may write, on systemd. Nil means off.
	Sandbox *Sandbox `json:"sandbox,omitempty"`

	// Metrics says where runs are reported.
	Metrics Metrics `json:"metrics"`
	// Notify lists whom to tell when the service changes state.
	Notify []Notify `json:"notify,omitempty"`
	// PingURL is told of each start and exit status, as healthchecks.io expects. It may be
	// $NAME, for a secret that holds the URL. Empty means no pings.
	PingURL string `json:"ping_url,omitempty"`

	// Systemd holds native settings for systemd, or is nil.
	Systemd *Systemd `json:"systemd,omitempty"`
	// Launchd holds native settings for launchd, or is nil.
	Launchd *Launchd `json:"launchd,omitempty"`
	// Schtasks holds native settings for Task Scheduler, or is nil.
	Schtasks *Schtasks `json:"schtasks,omitempty"`
}

// Continuous reports whether the service is a daemon, kept running.
func (s *Service) Continuous() bool {
	return len(s.Schedule) > 0 && s.Schedule[0].Type == ScheduleContinuous
}

// ConditionWait returns how long a run waits for its conditions. It is zero for a daemon, which tries again anyway.
func (s *Service) ConditionWait() time.Duration {
	if s.Condition == nil || s.Continuous() {
		return 0
	}
	return s.Condition.Wait.Std()
}

// Reruns reports whether a run that was cut short runs once more. A daemon is started again anyway.
func (s *Service) Reruns() bool {
	return s.RestartPolicy.OnInterrupt == OnInterruptRerun && !s.Continuous()
}

// ExecutionType says what kind of thing a service runs.
type ExecutionType string

// The kinds of execution. A service with stages of its own is a pipeline without a name.
const (
	ExecCommand  ExecutionType = "command"
	ExecFunction ExecutionType = "function"
	ExecPipeline ExecutionType = "pipeline"
	ExecAgent    ExecutionType = "agent"
)

// Execution is what a service runs.
type Execution struct {
	// Type says which of the fields below apply. The others are zero.
	Type ExecutionType `json:"type"`
	// Command is what an [ExecCommand] runs.
	Command Command `json:"command,omitzero"`
	// Function names the bash function of an [ExecFunction], from [Settings.Handlers]. It
	// starts with svc_.
	Function string `json:"function,omitempty"`
	// Args are the arguments of Function.
	Args []string `json:"args,omitempty"`
	// Pipeline names the shared pipeline of an [ExecPipeline]. It is empty if the stages
	// are the service's own.
	Pipeline string `json:"pipeline,omitempty"`
	// Agent names the [Agent] of an [ExecAgent].
	Agent string `json:"agent,omitempty"`
	// WorkerDir is the folder that the agent works in. Empty means a fresh temporary one.
	WorkerDir string `json:"worker_dir,omitempty"`
	// MaxIterations is how often the agent's command may run in one attempt.
	MaxIterations int `json:"max_iterations,omitempty"`
	// MaxTurns is passed to the agent as SVCPLAN_MAX_TURNS.
	MaxTurns int `json:"max_turns,omitempty"`
	// MonitorInterval is the time between runs of [Agent.Monitor].
	MonitorInterval Duration `json:"monitor_interval,omitempty"`
}

// Stage is one step of a service or pipeline.
type Stage struct {
	// Name is unique among the stages of its service or pipeline.
	Name string `json:"name"`
	// Command is what the stage runs.
	Command Command `json:"command"`
	// Optional means that a failure makes the run degraded instead of failed.
	Optional bool `json:"optional,omitempty"`
	// Timeout is how long one attempt of the stage may take. Zero leaves only the service's timeout.
	Timeout Duration `json:"timeout,omitempty"`
	// Retries is how often a failed stage is tried again.
	Retries int `json:"retries,omitempty"`
	// Always means that it also runs after a failure, a timeout or a stop.
	Always bool `json:"always,omitempty"`
	// SuccessExitCodes take the place of the service's, unless they are nil.
	SuccessExitCodes []int `json:"success_exit_codes,omitzero"`
	// DegradedExitCodes do so too.
	DegradedExitCodes []int `json:"degraded_exit_codes,omitzero"`
}

// Profile is a named subset of a service's stages.
type Profile struct {
	// Stages names the stages that run. They keep the order in which they were declared.
	Stages []string `json:"stages"`
}

// Agent is a command that is run again and again until it says that it is done.
type Agent struct {
	// Command is one iteration.
	Command Command `json:"command"`
	// Monitor, unless zero, is a periodic check whose failure ends the run.
	Monitor Command `json:"monitor,omitzero"`
}

// Secret is an environment variable whose value svcplan never shows.
type Secret struct {
	// FromEnv names a variable whose value apply captures. Exactly one of the From fields is set.
	FromEnv string `json:"from_env,omitempty"`
	// FromFile is a file that is read at each run.
	FromFile string `json:"from_file,omitempty"`
	// FromCommand prints the value at each run.
	FromCommand Command `json:"from_command,omitzero"`
	// Storage is where a captured value is kept: [StorageEnvFile] or [StorageEmbedded]. It
	// is empty without FromEnv.
	Storage string `json:"storage,omitempty"`
}

// Condition lists what must hold when a run is about to start.
type Condition struct {
	// FileExists lists globs that must each match something.
	FileExists Strings `json:"file_exists,omitempty"`
	// FileNotExists lists globs that must match nothing.
	FileNotExists Strings `json:"file_not_exists,omitempty"`
	// EnvSet lists variables of the job that must be set and not empty.
	EnvSet Strings `json:"env_set,omitempty"`
	// EnvEquals holds variables of the job that must have these values.
	EnvEquals map[string]string `json:"env_equals,omitempty"`
	// EnvNotEquals holds variables of the job that must not have these values.
	EnvNotEquals map[string]string `json:"env_not_equals,omitempty"`
	// Command, unless zero, must succeed.
	Command Command `json:"command,omitzero"`
	// Online means that the machine must have a usable default route.
	Online bool `json:"online,omitempty"`
	// Reachable lists servers, as host:port, that must each accept a TCP connection.
	Reachable Strings `json:"reachable,omitempty"`
	// ACPower means that the machine must not be running on a battery.
	ACPower bool `json:"ac_power,omitempty"`
	// Wait is how long a run waits for all this to hold before it is skipped.
	Wait Duration `json:"wait,omitempty"`
}

// Settings apply to a whole project.
type Settings struct {
	// Scope is [ScopeUser] or [ScopeSystem]. Empty means system for root, and user for others.
	Scope string `json:"scope,omitempty"`
	// Runner is the svcplan that units start. Empty means a private copy.
	Runner string `json:"runner,omitempty"`
	// Handlers lists globs of the bash files that define functions.
	Handlers Strings `json:"handlers,omitempty"`
	// Timers is false if no time trigger is to be installed.
	Timers bool `json:"timers"`
	// Retention is how long the history of runs is kept, in time that the machine is on.
	Retention Duration `json:"retention"`
	// MetricsFile is the file of metrics for node_exporter's textfile collector. Empty means none.
	MetricsFile string `json:"metrics_file,omitempty"`
	// CheckInterval is how often a project with a [Notify] or a MetricsFile looks for trouble. Zero is never.
	CheckInterval Duration `json:"check_interval"`
	// Journal is true if all that jobs print also goes to systemd's journal.
	Journal bool `json:"journal,omitempty"`
}

// Lane is a pool of places that services share.
type Lane struct {
	// MaxConcurrent is how many runs may be in progress in the lane at once.
	MaxConcurrent int `json:"max_concurrent"`
}
