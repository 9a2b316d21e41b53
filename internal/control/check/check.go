// Package check tells a project's notify targets of the trouble that no run reports.
//
// Start with [Run], which the queue unit calls. It judges as `svcplan status` does, sends one
// failure for each new trouble that lasts, and one recovery when it is over. It repairs nothing.
package check

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// looks paces the looks at a trouble that has yet to last, and the wait for an apply.
var looks = backoff.Policy{First: 250 * time.Millisecond, Factor: 2, Max: 15 * time.Second}

// Run checks the session's project, and saves the findings.
func Run(ctx context.Context, s *control.Session, findings store.Findings) error {
	dir := s.Operator.Dir(queue.UnitOf(s.Project))
	j := newJudge(findings)
	for try := range looks.Tries(ctx) {
		if dir.Applying() {
			clear(j.firstSeen)
			continue
		}
		services, err := s.Status(ctx)
		if dir.Applying() || ctx.Err() != nil {
			continue // what it saw is half way between two states
		}
		audience := audienceOf(s)
		if len(audience.files) == 0 {
			return nil // the project is gone
		}
		subjects := subjectsOf(services, err)
		alerts, undecided := j.look(subjects, audience.hears, time.Now(), try.Elapsed)
		for _, alert := range alerts {
			audience.tell(ctx, alert)
		}
		if err == nil {
			j.findings.Troubled, j.findings.Curable = troubled(services)
		}
		// After the alerts are stored: to send one twice is better than never.
		s.Operator.Warn(dir.SaveFindings(j.findings))
		audience.refreshMetrics()
		if !undecided {
			break
		}
	}
	return nil
}

// troubled returns the ids of the services in trouble, and of those that a good run would get out of it.
func troubled(services []*status.Service) (all, curable []string) {
	outlastsRun := func(t status.Trouble) bool { return t.Reason == status.Drifted || t.WholeProject }
	for _, s := range services {
		if !s.Trouble {
			continue
		}
		all = append(all, s.ID)
		if !slices.ContainsFunc(s.Troubles(), outlastsRun) {
			curable = append(curable, s.ID)
		}
	}
	slices.Sort(all)
	return all, curable
}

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
			failing: s.Failures > 0, alerted: s.Alerted(),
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
				own.eclipsed = own.eclipsed || len(own.troubles) == 0 && !t.Harmless()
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

func sortedIDs[V any](byID map[string]V) []string { return slices.Sorted(maps.Keys(byID)) }
