package store

import (
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
)

// Summary is what is known of a service without reading its history, which it
// outlasts. Its JSON keys are a stored format.
type Summary struct {
	Policy policy.State `json:"policy"`
	Totals Totals       `json:"totals"`
	// Last is the latest run that was started, and LastSkip the latest skip.
	Last     *Run `json:"last,omitempty"`
	LastSkip *Run `json:"last_skip,omitempty"`
	// SkipIsLater says which of the two was recorded later. It is nil if the first release stored them.
	SkipIsLater *bool `json:"skip_is_later,omitempty"`
	// LastDue is the due time of the latest scheduled run or skip.
	LastDue time.Time `json:"last_due,omitzero"`
	// Alerted means that the last notification was of a failure.
	Alerted bool `json:"alarmed,omitempty"`
	// Undelivered are the notify targets, by index, that the failure did not reach. Only a release
	// without an outbox has set it, and the next failed run makes up for that.
	Undelivered []int `json:"untold,omitempty"`
	// MetricsFile is the file that reports the service, and CooldownEnd when its breaker
	// lets a probe through. With them, writing that file needs no job files.
	MetricsFile string    `json:"metrics_file,omitempty"`
	CooldownEnd time.Time `json:"cooled,omitzero"`
	// NextDue is the first due time that is not dealt with, as a runner or an apply has last seen
	// it. So it comes to lie in the past if the timer dies. It is kept only for a metrics file.
	NextDue time.Time `json:"next_due,omitzero"`
	// Ages is set only in the summary of a queue unit, which stands for its project.
	Ages Ages `json:"ages,omitzero"`
}

// SkippedLast reports whether the service's latest record is LastSkip.
func (s *Summary) SkippedLast() bool {
	switch {
	case s.LastSkip == nil || s.Last == nil:
		return s.LastSkip != nil
	case s.SkipIsLater == nil:
		return s.LastSkip.ID > s.Last.ID
	}
	return *s.SkipIsLater
}

// Failing reports whether the last run failed, and the service has not been resumed since.
func (s *Summary) Failing() bool {
	return s.Last != nil && s.Last.Outcome == Failed && s.Policy.Failures > 0
}

// Totals count a service's runs since it was installed.
type Totals struct {
	Success   int64 `json:"success"`
	Degraded  int64 `json:"degraded"`
	Failed    int64 `json:"failed"`
	Skipped   int64 `json:"skipped"`
	Cancelled int64 `json:"cancelled"`
	// Timed counts the runs that the durations are of: those seen to their end.
	Timed       int64     `json:"timed"`
	MinSeconds  float64   `json:"min_seconds"`
	MeanSeconds float64   `json:"mean_seconds"`
	MaxSeconds  float64   `json:"max_seconds"`
	LastSuccess time.Time `json:"last_success,omitzero"`
}

// Add counts an ended run, and returns how many runs there have been.
func (s *Summary) Add(run *Run) int64 {
	t, n := &s.Totals, int64(1+run.Repeats)
	switch run.Outcome {
	case Success:
		t.Success += n
	case Degraded:
		t.Degraded += n
	case Failed:
		t.Failed += n
	case Skipped:
		t.Skipped += n
		s.LastSkip, s.SkipIsLater = run, new(true)
	case Cancelled:
		t.Cancelled += n
	}
	if !run.Due.IsZero() {
		s.LastDue = run.Due
	}
	if run.Outcome.Good() {
		t.LastSuccess = run.EndedAt
	}
	if !run.StartedAt.IsZero() {
		s.Last, s.SkipIsLater = run, new(false)
	}
	if run.Outcome != Cancelled {
		t.addDuration(run.Seconds)
	}
	return t.Success + t.Degraded + t.Failed + t.Skipped + t.Cancelled
}

func (t *Totals) addDuration(seconds float64) {
	if seconds == 0 {
		return
	}
	t.Timed++
	if t.Timed == 1 {
		t.MinSeconds = seconds
	}
	t.MinSeconds, t.MaxSeconds = min(t.MinSeconds, seconds), max(t.MaxSeconds, seconds)
	t.MeanSeconds += (seconds - t.MeanSeconds) / float64(t.Timed)
}
