package check

import (
	"maps"
	"slices"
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
	// soon is how near a run must be for its outcome to be awaited, after one that did not take place.
	soon = time.Hour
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
	if len(subjects) > 1 { // or else nothing is known of the services
		maps.DeleteFunc(reported, func(id string, _ []string) bool { _, there := subjects[id]; return !there })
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
		return max(blink, min(settling, j.findings.Interval.Std()))
	}
	return blink
}

// news returns what the subject's targets have yet to hear, given the reasons that they have heard of.
func (s subject) news(reported []string, now time.Time) (_ alert, isNews bool) {
	if s.eclipsed {
		return alert{}, false
	}
	if len(s.troubles) == 0 {
		if len(reported) == 0 {
			return alert{}, false
		}
		return alert{event: report.OnRecovery, trouble: status.Trouble{Reason: status.Reason(reported[0])}}, true
	}
	i := slices.IndexFunc(s.troubles, func(t status.Trouble) bool { return !s.leavesToRunner(t, now) })
	if i < 0 {
		return alert{}, false
	}
	t := s.troubles[i]
	known := slices.ContainsFunc(reported, func(reason string) bool { return sameKind(status.Reason(reason), t.Reason) })
	return alert{event: report.OnFailure, trouble: t}, !known
}

// leavesToRunner reports whether the service's runner has told of the trouble, or soon will know better.
func (s subject) leavesToRunner(t status.Trouble, now time.Time) bool {
	switch t.Reason {
	case status.Failing, status.Held:
		return true
	case status.Missed, status.CutShort:
		return s.failing || !s.next.IsZero() && s.next.Sub(now) <= soon
	case status.NoSuccess, status.Down, status.Unhealthy:
		return s.failing
	}
	return s.failing && t.OfOwnFiles()
}

// sameKind reports whether two reasons may be one trouble, seen at different times.
func sameKind(a, b status.Reason) bool {
	notStarted := []status.Reason{status.CannotStart, status.Overdue, status.Stuck, status.Down}
	return a == b || slices.Contains(notStarted, a) && slices.Contains(notStarted, b)
}
