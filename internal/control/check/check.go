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
	"github.com/svcplan/svcplan/internal/host/atomicfile"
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
		applying := dir.Applying()
		// Due times wait for an apply, so one that does not end is trouble too. A first one may yet be undone.
		lingers := try.Elapsed >= j.settling() && atomicfile.Exists(s.Disk().Project(s.Project).Manifest())
		if applying && !lingers {
			clear(j.firstSeen)
			continue
		}
		services, err := s.Status(ctx)
		if dir.Applying() != applying || ctx.Err() != nil {
			continue // what it saw is half way between two states
		}
		audience := audienceOf(s)
		if len(audience.files) == 0 {
			return nil // the project is gone
		}
		subjects := subjectsOf(services, err)
		if applying {
			subjects = onlyOverdue(subjects)
		} else if err == nil {
			j.findings.Troubled, j.findings.Curable = troubled(services)
		}
		alerts, undecided := j.look(subjects, audience.hears, time.Now(), try.Elapsed)
		var tries []func()
		for _, alert := range alerts {
			tries = append(tries, audience.store(ctx, alert)...)
		}
		// After the alerts are stored, since twice is better than never, and before they are sent, which takes time.
		s.Operator.Warn(dir.SaveFindings(j.findings))
		audience.refreshMetrics()
		for _, try := range tries {
			try()
		}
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

func sortedIDs[V any](byID map[string]V) []string { return slices.Sorted(maps.Keys(byID)) }
