package check

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/report"
)

// soon is how near a run must be for its outcome to be awaited, after one that did not take place.
const soon = time.Hour

// wholeProject is the id of the subject that stands for a project.
const wholeProject = ""

// subject is a service or a whole project, as one look finds it.
type subject struct {
	// troubles are its own, the cause first.
	troubles []status.Trouble
	// eclipsed means that a trouble of the whole project explains the service's, or hides them.
	eclipsed bool
	// failing means that its runner has notified of a failure, and alerted that it will of the recovery.
	failing, alerted bool
	// retired means that it is not meant to run, so the end of its trouble is no recovery.
	retired bool
	// next is when it runs next: now if it has a run in progress or waiting, and zero if never.
	next time.Time
}

// subjectsOf returns the subjects by id, given the status of the services or why there is none.
func subjectsOf(services []*status.Service, unreadable error) map[string]subject {
	var project subject
	if unreadable != nil {
		project.troubles = []status.Trouble{status.UnreadableState(unreadable)}
	}
	subjects := map[string]subject{}
	for _, s := range services {
		own := subject{
			failing: s.Failures > 0, alerted: s.Alerted,
			retired: s.State == status.Disabled || s.State == status.Stopped,
		}
		if s.Metrics.Running+s.Metrics.Queued > 0 {
			own.next = time.Now()
		} else if s.NextRun != nil {
			own.next = *s.NextRun
		}
		for _, t := range s.Troubles() {
			if t.WholeProject {
				project.troubles = append(project.troubles, t)
				own.eclipsed = own.eclipsed || len(own.troubles) == 0 && !t.Harmless
			} else {
				own.troubles = append(own.troubles, t)
			}
		}
		subjects[s.ID] = own
	}
	slices.SortStableFunc(project.troubles, status.Trouble.Compare)
	subjects[wholeProject] = project
	return subjects
}

// onlyOverdue is for a look during an apply, when all else may be half way between two states.
func onlyOverdue(subjects map[string]subject) map[string]subject {
	for id, s := range subjects {
		s.troubles = slices.DeleteFunc(s.troubles, func(t status.Trouble) bool { return t.Reason != status.Overdue })
		s.eclipsed = s.eclipsed || len(s.troubles) == 0
		subjects[id] = s
	}
	return subjects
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
	covers := func(reason string) bool { return sameKind(status.Reason(reason), t.Reason) }
	return alert{event: report.OnFailure, trouble: t}, !slices.ContainsFunc(reported, covers)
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
	return s.failing && t.OwnFiles
}

// sameKind reports whether two reasons may be one trouble, seen at different times.
func sameKind(a, b status.Reason) bool {
	notStarted := []status.Reason{status.CannotStart, status.Overdue, status.Stuck, status.Down}
	return a == b || slices.Contains(notStarted, a) && slices.Contains(notStarted, b)
}
