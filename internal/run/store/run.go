package store

import (
	"fmt"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/policy"
)

// ID names a run. It is the millisecond at which the run was queued, or above all
// earlier ids if that is more. So ids sort by age, however the clock was set.
type ID int64

// IDAt returns the id of a run queued at t.
func IDAt(t time.Time) ID { return ID(t.UnixMilli()) }

// ParseID reads what [ID.String] wrote.
func ParseID(text string) (ID, error) {
	n, err := strconv.ParseInt(text, 36, 64)
	if err != nil || n <= 0 {
		return 0, fmt.Errorf("%q is not a run's id", text)
	}
	return ID(n), nil
}

func (id ID) String() string { return strconv.FormatInt(int64(id), 36) }

// MarshalText implements [encoding.TextMarshaler].
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Cause is what asked for a run.
type Cause string

// The causes.
const (
	BySchedule   Cause = "schedule"
	ByTrigger    Cause = "trigger"
	ByEvent      Cause = "event"
	ByWatch      Cause = "watch"
	ByDependency Cause = "dependency"
	BySupervisor Cause = "continuous"
	ByRerun      Cause = "rerun"
	ByTry        Cause = "try"
)

// Outcome is how a run ended.
type Outcome string

// The outcomes.
const (
	Success   Outcome = "success"
	Degraded  Outcome = "degraded"
	Failed    Outcome = "failed"
	Skipped   Outcome = "skipped"
	Cancelled Outcome = "cancelled"
)

// Good reports whether the outcome counts as a success.
func (o Outcome) Good() bool { return o == Success || o == Degraded }

// Run is one run of a service, from the request to the end.
type Run struct {
	ID ID `json:"id"`
	backends.Ref
	Request
	QueuedAt  time.Time `json:"queued_at"`
	StartedAt time.Time `json:"started_at,omitzero"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
	// WaitsFor is the condition that does not hold, while the run waits for it.
	WaitsFor string `json:"waits_for,omitempty"`
	// WaitedSeconds is for how long a run had waited for its conditions when it was skipped.
	WaitedSeconds float64 `json:"waited_seconds,omitempty"`
	Result
	// Repeats counts the runs that were folded into this record, of which First was the
	// earliest. They are identical skips, or runs that ended while the store could not take them.
	Repeats int `json:"repeats,omitempty"`
	First   ID  `json:"first,omitempty"`
}

// Request is what is known of a run before it starts.
type Request struct {
	Cause    Cause    `json:"cause"`
	Event    string   `json:"event,omitempty"`
	Args     []string `json:"args,omitempty"`
	Caller   string   `json:"caller,omitempty"`
	Priority string   `json:"priority,omitempty"`
	Lane     string   `json:"lane,omitempty"`
	// Due is the due time of a scheduled run, and NotBefore adds its jitter.
	Due           time.Time `json:"due,omitzero"`
	NotBefore     time.Time `json:"not_before,omitzero"`
	IgnoreBackoff bool      `json:"ignore_backoff,omitempty"`
	// RerunOf is the run that was cut short, and that this one repeats.
	RerunOf ID `json:"rerun_of,omitempty"`
}

// Result is how a run went.
type Result struct {
	Outcome Outcome       `json:"outcome,omitempty"`
	Reason  policy.Reason `json:"reason"`
	Detail  string        `json:"detail,omitempty"`
	// Unintended marks a skip or a cancellation that neither the configuration nor a command has asked for.
	Unintended bool `json:"unintended,omitempty"`
	// ExitCode is that of the last command, or nil if none ended.
	ExitCode *int    `json:"exit_code"`
	Attempts int     `json:"attempts"`
	Seconds  float64 `json:"duration_seconds"`
	Stages   []Stage `json:"stages"`

	// The job itself says these, in its result file.
	ItemsUpdated int64     `json:"items_updated,omitempty"`
	ErrorCode    string    `json:"error_code,omitempty"`
	Message      string    `json:"message,omitempty"`
	Permanent    bool      `json:"permanent,omitempty"`
	RetryAfter   time.Time `json:"retry_after,omitzero"`
}

// Stage is how one stage of a run's last attempt went.
type Stage struct {
	Name     string  `json:"name"`
	Outcome  Outcome `json:"outcome"`
	Optional bool    `json:"optional,omitempty"`
	ExitCode *int    `json:"exit_code"`
	Attempts int     `json:"attempts"`
	Seconds  float64 `json:"duration_seconds"`
	// Detail says how it failed.
	Detail string `json:"detail,omitempty"`

	// The stage itself says these, in its result file. The items are those of all its attempts.
	ItemsUpdated int64  `json:"items_updated,omitempty"`
	ErrorCode    string `json:"error_code,omitempty"`
	Message      string `json:"message,omitempty"`
}

// String returns PROJECT/SERVICE#ID.
func (r *Run) String() string { return r.Ref.String() + "#" + r.ID.String() }

// Running reports whether the run has started and not ended.
func (r *Run) Running() bool { return !r.StartedAt.IsZero() && r.Outcome == "" }

// Waiting reports whether the run has neither started nor ended.
func (r *Run) Waiting() bool { return r.StartedAt.IsZero() && r.Outcome == "" }

// RequestedAt is the run's due time, or else when it was queued.
func (r *Run) RequestedAt() time.Time {
	if r.Due.IsZero() {
		return r.QueuedAt
	}
	return r.Due
}

// Waited is WaitedSeconds as a duration.
func (r *Run) Waited() time.Duration { return time.Duration(r.WaitedSeconds * float64(time.Second)) }

// End gives the run its result.
func (r *Run) End(result Result, now time.Time) {
	r.Result, r.EndedAt, r.WaitsFor = result, now, ""
	if r.Stages == nil {
		r.Stages = []Stage{}
	}
}

// ResultOf returns the result of a run that was ended by svcplan, and not by its job.
func ResultOf(outcome Outcome, why *policy.Refusal) Result {
	return Result{Outcome: outcome, Reason: why.Reason, Detail: why.Detail}
}

// Describe says in a few words how the run ended: "failed: exit status 3".
func (r Result) Describe() string {
	switch {
	case r.Detail == "":
		return string(r.Outcome)
	case r.Outcome == Skipped:
		return fmt.Sprintf("skipped (%s): %s", r.Reason, r.Detail)
	}
	return string(r.Outcome) + ": " + r.Detail
}
