// Package policy decides when a service may run and what follows a failure.
//
// Start with [State] for failures and [Timetable] for due times. Everything
// here is a function of its arguments: the time and the randomness are passed in.
package policy

import (
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/schema"
)

// Random returns a duration drawn evenly from zero up to, but not including, limit.
type Random func(limit time.Duration) time.Duration

// Reason says why a run was skipped, cancelled or failed.
type Reason string

// The reasons for a skip.
const (
	Disabled    Reason = "disabled"
	Paused      Reason = "paused"
	CircuitOpen Reason = "circuit_open"
	Backoff     Reason = "backoff"
	Dependency  Reason = "dependency"
	Conflict    Reason = "conflict"
	Condition   Reason = "condition"
	Overlap     Reason = "overlap"
	QueueFull   Reason = "queue_full"
	Missed      Reason = "missed"
)

// Busy reports whether a skip says only that the service had a run already.
func (r Reason) Busy() bool { return r == Overlap || r == QueueFull }

// Passes reports whether a refusal ends by itself in time.
func (r Reason) Passes() bool { return r == CircuitOpen || r == Backoff }

// The reasons for a failure or a cancellation.
const (
	Exited     Reason = "exit"
	Signalled  Reason = "signal"
	TimedOut   Reason = "timeout"
	NotStarted Reason = "start"
	Unhealthy  Reason = "unhealthy"
	Monitor    Reason = "monitor"
	Unfinished Reason = "max_iterations"
	Lost       Reason = "lost"
	Removed    Reason = "removed"
	Stopped    Reason = "stopped"
	Replaced   Reason = "replaced"
)

// Refusal is a reason not to run, with its details for people.
type Refusal struct {
	Reason Reason
	Detail string
}

// Refuse returns a refusal whose detail is formatted as by [fmt.Sprintf].
func Refuse(reason Reason, format string, args ...any) *Refusal {
	return &Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

func (r *Refusal) Error() string { return r.Detail }

// State is what a service's past runs mean for its next. The zero State admits all.
type State struct {
	// Failures counts the failed runs in a row, and FailedAt is when the last ended.
	Failures int       `json:"failures,omitempty"`
	FailedAt time.Time `json:"failed_at,omitzero"`
	// FailureSeen is when that failure was recorded, by both clocks.
	FailureSeen Instant `json:"failure_seen,omitzero"`
	// BackoffUntil is drawn once, at the failure. It is no earlier than RetryAfter, which the job asked for.
	BackoffUntil time.Time `json:"backoff_until,omitzero"`
	RetryAfter   time.Time `json:"retry_after,omitzero"`
	// Tripped means that the breaker is not closed, and Probes counts the good runs since.
	Tripped bool   `json:"tripped,omitempty"`
	Probes  int    `json:"probes,omitempty"`
	Pause   *Pause `json:"pause,omitempty"`
	// Lapse is the latest run that neither took place nor was meant not to, since the last good one.
	Lapse Lapse `json:"lapse,omitzero"`
}

// Lapse is a due time that was [Missed], or a run that was [Stopped] by something other than svcplan.
type Lapse struct {
	Reason Reason    `json:"reason"`
	At     time.Time `json:"at"`
}

// Ailing reports whether the past runs, or a pause, are reason enough to call the service troubled.
func (s State) Ailing() bool {
	return s.Failures > 0 || s.Tripped || s.Pause != nil || s.Lapse.Reason != ""
}

// Pause holds a service until it is resumed.
type Pause struct {
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
}

// Breaker is the position of a circuit breaker.
type Breaker string

// The positions.
const (
	Closed   Breaker = "closed"
	Open     Breaker = "open"
	HalfOpen Breaker = "half_open"
)

func hasBreaker(svc *schema.Service) bool {
	return svc.CircuitBreaker != nil && svc.CircuitBreaker.Enabled
}

// Breaker returns the breaker's position at now.
func (s State) Breaker(svc *schema.Service, now time.Time) Breaker {
	return s.BreakerUntil(s.CooldownEnd(svc), now)
}

// BreakerUntil is [State.Breaker] for a caller that has kept the result of
// [State.CooldownEnd], and does not have the service.
func (s State) BreakerUntil(cooldownEnd, now time.Time) Breaker {
	switch {
	case !s.Tripped || cooldownEnd.IsZero():
		return Closed
	case s.Probes == 0 && s.waiting(now, cooldownEnd):
		return Open
	}
	return HalfOpen
}

// CooldownEnd is when an open breaker lets a probe through. It is zero if the
// breaker is closed, or the service has none.
func (s State) CooldownEnd(svc *schema.Service) time.Time {
	if !s.Tripped || !hasBreaker(svc) {
		return time.Time{}
	}
	return s.FailedAt.Add(svc.CircuitBreaker.Cooldown.Std())
}

// BackingOff reports whether now is inside the failure backoff.
func (s State) BackingOff(now time.Time) bool {
	if s.Tripped { // the first release left a backoff beside the breaker
		return s.waiting(now, s.RetryAfter)
	}
	return s.waiting(now, s.BackoffUntil)
}

// waiting reports whether now is before until. If the clock was set far back it is
// false, since a wait that began in the future could otherwise last for years.
func (s State) waiting(now, until time.Time) bool {
	return now.Before(until) && now.After(s.FailedAt.Add(-onTimeSlack))
}

// WhyOpen says what opened the breaker.
func (s State) WhyOpen() string {
	if s.Failures == 1 {
		return "the circuit breaker opened after a failure"
	}
	return fmt.Sprintf("the circuit breaker opened after %d failures in a row", s.Failures)
}

// Admit returns why a run may not start at now, or nil.
func (s State) Admit(svc *schema.Service, now time.Time, ignoreBackoff bool) *Refusal {
	switch {
	case !svc.Enabled:
		return Refuse(Disabled, "disabled in the configuration")
	case s.Pause != nil:
		return Refuse(Paused, "%s", s.Pause.Reason)
	case s.Breaker(svc, now) == Open:
		return Refuse(CircuitOpen, "until %s", s.CooldownEnd(svc).Local().Format(time.DateTime))
	case s.BackingOff(now) && !ignoreBackoff:
		return Refuse(Backoff, "until %s", s.BackoffUntil.Local().Format(time.DateTime))
	}
	return nil
}

// Succeeded returns the state after a good run. It lifts no pause.
func (s State) Succeeded(svc *schema.Service) State {
	next := State{Pause: s.Pause}
	probing := s.Tripped && hasBreaker(svc)
	if probing && s.Probes+1 < svc.CircuitBreaker.HalfOpenRequests {
		next.Tripped, next.Probes = true, s.Probes+1
	}
	return next
}

// Failure describes a failed run.
type Failure struct {
	// Due is the last due time before the run, from which a backoff counts.
	Due, Ended time.Time
	// Seen is the present.
	Seen Instant
	// Gap is the time between the service's due times; zero if it has none.
	Gap        time.Duration
	RetryAfter time.Time
	Permanent  bool
	Detail     string
}

// Failed returns the state after a failed run.
func (s State) Failed(svc *schema.Service, f Failure, random Random) State {
	s.Failures++
	s.FailedAt, s.FailureSeen = f.Ended, f.Seen
	s.Probes = 0
	s.Tripped = hasBreaker(svc) && (s.Tripped || s.Failures >= svc.CircuitBreaker.Threshold)

	s.BackoffUntil, s.RetryAfter = f.RetryAfter, f.RetryAfter
	if f.Due.After(f.Ended) { // the clock was set back during the run
		f.Due = f.Ended.Add(-f.Gap)
	}
	// An open breaker takes the place of the backoff, which would else hold up its probes.
	if svc.FailureBackoff != nil && f.Gap > 0 && !s.Tripped {
		doubling := backoff.Policy{First: f.Gap, Factor: 2, Max: svc.FailureBackoff.Max.Std()}
		longest := max(f.Gap, doubling.Pause(s.Failures-1))
		if until := f.Due.Add(f.Gap + random(longest-f.Gap+1)); until.After(s.BackoffUntil) {
			s.BackoffUntil = until
		}
	}

	switch {
	case s.Pause != nil:
	case f.Permanent:
		s.Pause = &Pause{Reason: "permanent error: " + f.Detail, Since: f.Ended}
	case svc.RestartPolicy.OnFailure == schema.OnFailureAbort:
		s.Pause = &Pause{Reason: "aborted after a failure: " + f.Detail, Since: f.Ended}
	}
	return s
}
