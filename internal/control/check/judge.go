package check

import (
	"maps"
	"time"

	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	// blink is how long any news must last, and settling how long a symptom must: after
	// a boot or a sleep, everything is overdue or down until the scheduler has got to it.
	blink    = 1500 * time.Millisecond
	settling = 2 * time.Minute
)

// alert is a failure or a recovery of one subject.
type alert struct {
	id      string
	event   report.Event
	trouble status.Trouble
}

// judge decides what is news. It performs no I/O.
type judge struct {
	findings store.Findings
	// firstSeen has since when each subject has had news, as the time into this check.
	firstSeen map[string]time.Duration
}

func newJudge(findings store.Findings) *judge {
	reported := map[string][]string{}
	maps.Copy(reported, findings.Reported)
	findings.Reported = reported
	return &judge{findings: findings, firstSeen: map[string]time.Duration{}}
}

// look returns the alerts to send, and whether there is news that has yet to last.
func (j *judge) look(
	subjects map[string]subject, hears func(id string) bool, now time.Time, elapsed time.Duration,
) (alerts []alert, undecided bool) {
	reported := j.findings.Reported
	for id := range reported {
		// With no service at all, the records could not be read.
		if _, installed := subjects[id]; !installed && len(subjects) > 1 {
			delete(reported, id)
		}
	}
	for _, id := range sortedIDs(subjects) {
		s := subjects[id]
		a, isNews := s.news(reported[id], now)
		if !isNews || !hears(id) {
			delete(j.firstSeen, id)
			continue
		}
		if _, seen := j.firstSeen[id]; !seen {
			j.firstSeen[id] = elapsed
		}
		if elapsed-j.firstSeen[id] < j.patience(a) {
			undecided = true
			continue
		}
		delete(j.firstSeen, id)
		if a.event == report.OnFailure {
			reported[id] = append(reported[id], string(a.trouble.Reason))
		} else {
			delete(reported, id)
		}
		// The runner has a recovery of its own to send.
		if silent := a.event == report.OnRecovery && (s.alerted || s.retired); !silent {
			a.id = id
			alerts = append(alerts, a)
		}
	}
	return alerts, undecided
}

func (j *judge) patience(a alert) time.Duration {
	if a.trouble.Symptom {
		return j.settling()
	}
	return blink
}

func (j *judge) settling() time.Duration { return max(blink, min(settling, j.findings.Interval.Std())) }
