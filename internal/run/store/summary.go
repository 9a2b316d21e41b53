package store

import (
	"database/sql"
	"encoding/json"
	"time"

	"github.com/svcplan/svcplan/backends"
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
	// LastDue is the due time of the latest scheduled run or skip.
	LastDue time.Time `json:"last_due,omitzero"`
	// Alerted means that the last notification was of a failure.
	Alerted bool `json:"alarmed,omitempty"`
	// Undelivered are the notify targets, by index, that the failure did not reach.
	Undelivered []int `json:"untold,omitempty"`
	// MetricsFile is the file that reports the service, and CooldownEnd when its breaker
	// lets a probe through. With them, writing that file needs no job files.
	MetricsFile string    `json:"metrics_file,omitempty"`
	CooldownEnd time.Time `json:"cooled,omitzero"`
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

// add counts run in the summary, and returns how many runs there have been.
func (s *Summary) add(run *Run) int64 {
	t := &s.Totals
	switch run.Outcome {
	case Success:
		t.Success++
	case Degraded:
		t.Degraded++
	case Failed:
		t.Failed++
	case Skipped:
		t.Skipped++
		s.LastSkip = run
	case Cancelled:
		t.Cancelled++
	}
	if !run.Due.IsZero() {
		s.LastDue = run.Due
	}
	if run.Outcome.Good() {
		t.LastSuccess = run.EndedAt
	}
	if !run.StartedAt.IsZero() {
		s.Last = run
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

// Summary returns a service's summary, which is zero if it never ran.
func (s *Store) Summary(ref backends.Ref) (summary Summary, err error) {
	err = s.read(func(q querier) error {
		summary, err = q.summary(ref)
		return err
	})
	return summary, err
}

func (q querier) summary(ref backends.Ref) (summary Summary, err error) {
	var record []byte
	if err := q.row("SELECT summary FROM services WHERE ref = ?", ref.String()).Scan(&record); err != nil {
		return summary, ignoreNoRows(err)
	}
	return summary, json.Unmarshal(record, &summary)
}

// Summaries returns the summary of every service that has one.
func (s *Store) Summaries() (map[backends.Ref]Summary, error) {
	all := map[backends.Ref]Summary{}
	return all, s.read(func(q querier) error {
		return q.each(func(rows *sql.Rows) error {
			var ref string
			var record []byte
			var summary Summary
			if err := rows.Scan(&ref, &record); err != nil {
				return err
			}
			err := json.Unmarshal(record, &summary)
			all[parseRef(ref)] = summary
			return err
		}, "SELECT ref, summary FROM services")
	})
}

// UpdateSummary has update change a service's summary.
func (s *Store) UpdateSummary(ref backends.Ref, update func(*Summary)) error {
	return s.write(synced, func(q querier) error { return q.updateSummary(ref, update) })
}

func (q querier) updateSummary(ref backends.Ref, update func(*Summary)) error {
	summary, err := q.summary(ref)
	if err != nil {
		return err
	}
	update(&summary)
	return q.execJSON(summary, "REPLACE INTO services VALUES (?, ?)", ref.String())
}

// Forget drops a service's summary. Its history stays.
func (s *Store) Forget(ref backends.Ref) error {
	return s.read(func(q querier) error { // no store, nothing to forget
		return q.exec("DELETE FROM services WHERE ref = ?", ref.String())
	})
}
