package schema

// Service is one scheduled job or daemon.
type Service struct {
	ID          string   `json:"id"`
	Description string   `json:"description,omitempty"`
	Enabled     bool     `json:"enabled"`
	Groups      []string `json:"groups,omitempty"`

	Execution  Execution          `json:"execution"`
	Stages     []Stage            `json:"stages,omitempty"`
	Profiles   map[string]Profile `json:"profiles,omitempty"`
	UseProfile string             `json:"use_profile,omitempty"`

	WorkingDir string            `json:"working_dir,omitempty"`
	Env        map[string]string `json:"env,omitempty"`
	EnvFile    Strings           `json:"env_file,omitempty"`
	Path       Strings           `json:"path,omitempty"`
	Shell      Strings           `json:"shell,omitempty"`
	User       string            `json:"user,omitempty"`
	Secrets    map[string]Secret `json:"secrets,omitempty"`

	Schedule  []Schedule `json:"schedule,omitempty"`
	Timeout   Duration   `json:"timeout"`
	Condition *Condition `json:"condition,omitempty"`

	DependsOn []string `json:"depends_on,omitempty"`
	After     []string `json:"after,omitempty"`
	Requires  []string `json:"requires,omitempty"`
	Wants     []string `json:"wants,omitempty"`
	Conflicts []string `json:"conflicts,omitempty"`

	Concurrency    Concurrency     `json:"concurrency"`
	RestartPolicy  RestartPolicy   `json:"restart_policy"`
	FailureBackoff *FailureBackoff `json:"failure_backoff,omitempty"`
	CircuitBreaker *CircuitBreaker `json:"circuit_breaker,omitempty"`
	Lifecycle      Lifecycle       `json:"lifecycle"`
	Health         *Health         `json:"health,omitempty"`
	Limits         Limits          `json:"limits"`
	Sandbox        *Sandbox        `json:"sandbox,omitempty"`

	Metrics Metrics  `json:"metrics"`
	Notify  []Notify `json:"notify,omitempty"`
	PingURL string   `json:"ping_url,omitempty"`

	Systemd  *Systemd  `json:"systemd,omitempty"`
	Launchd  *Launchd  `json:"launchd,omitempty"`
	Schtasks *Schtasks `json:"schtasks,omitempty"`
}

// Continuous reports whether the service is a daemon, kept running.
func (s *Service) Continuous() bool {
	return len(s.Schedule) > 0 && s.Schedule[0].Type == ScheduleContinuous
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
	Type            ExecutionType `json:"type"`
	Command         Command       `json:"command,omitzero"`
	Function        string        `json:"function,omitempty"`
	Args            []string      `json:"args,omitempty"`
	Pipeline        string        `json:"pipeline,omitempty"`
	Agent           string        `json:"agent,omitempty"`
	WorkerDir       string        `json:"worker_dir,omitempty"`
	MaxIterations   int           `json:"max_iterations,omitempty"`
	MaxTurns        int           `json:"max_turns,omitempty"`
	MonitorInterval Duration      `json:"monitor_interval,omitempty"`
}

// Stage is one step of a service or pipeline.
type Stage struct {
	Name     string   `json:"name"`
	Command  Command  `json:"command"`
	Optional bool     `json:"optional,omitempty"`
	Timeout  Duration `json:"timeout,omitempty"`
	Retries  int      `json:"retries,omitempty"`
}

// Profile is a named subset of a service's stages.
type Profile struct {
	Stages []string `json:"stages"`
}

// Agent is a command that is run again and again until it says that it is done.
type Agent struct {
	Command Command `json:"command"`
	Monitor Command `json:"monitor,omitzero"`
}

// Secret is an environment variable whose value svcplan never shows.
type Secret struct {
	FromEnv     string  `json:"from_env,omitempty"`
	FromFile    string  `json:"from_file,omitempty"`
	FromCommand Command `json:"from_command,omitzero"`
	Storage     string  `json:"storage,omitempty"`
}

// Condition lists what must hold when a run is about to start.
type Condition struct {
	FileExists    Strings           `json:"file_exists,omitempty"`
	FileNotExists Strings           `json:"file_not_exists,omitempty"`
	EnvSet        Strings           `json:"env_set,omitempty"`
	EnvEquals     map[string]string `json:"env_equals,omitempty"`
	EnvNotEquals  map[string]string `json:"env_not_equals,omitempty"`
	Command       Command           `json:"command,omitzero"`
}

// Settings apply to a whole project.
type Settings struct {
	Scope       string   `json:"scope,omitempty"`
	Runner      string   `json:"runner,omitempty"`
	Handlers    Strings  `json:"handlers,omitempty"`
	Timers      bool     `json:"timers"`
	Retention   Duration `json:"retention"`
	MetricsFile string   `json:"metrics_file,omitempty"`
}

// Lane is a pool of places that services share.
type Lane struct {
	MaxConcurrent int `json:"max_concurrent"`
}
