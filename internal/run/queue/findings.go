package queue

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// findings returns those of a service's project, and spares one that nobody hears of the reading.
func (q *Queue) findings(f *job.File) store.Findings {
	if len(f.Service.Notify) == 0 && f.MetricsFile == "" {
		return store.Findings{}
	}
	return q.Dir(UnitOf(f.Project)).Findings()
}

// Unreported returns those of a run's events that the project's check does not answer
// for, so that one trouble gives one failure and one recovery.
func (q *Queue) Unreported(f *job.File, events []report.Event) []report.Event {
	if !slices.Contains(events, report.OnFailure) && !slices.Contains(events, report.OnRecovery) {
		return events // as for most runs, which then hold the store for no reading
	}
	reported := q.findings(f).Reported[f.Service.ID]
	return slices.DeleteFunc(events, func(event report.Event) bool {
		foretold := event == report.OnFailure && slices.Contains(reported, store.CannotStart)
		return foretold || event == report.OnRecovery && len(reported) > 0
	})
}

// RanWell has the project checked again if a good run has ended the service's trouble.
func (q *Queue) RanWell(f *job.File) {
	if slices.Contains(q.findings(f).Curable, f.Service.ID) {
		q.Warn(q.ChoreRequest(f.Project, CheckChore).SetWakeRequested(true))
	}
}

// Recheck has a project that was in trouble checked again, after something that may have cured it.
func (q *Queue) Recheck(ctx context.Context, project string) error {
	dir := q.Dir(UnitOf(project))
	findings := dir.Findings()
	switch {
	case findings.At.IsZero():
		return nil
	case q.Index(project).CheckInterval == 0:
		return dir.RemoveFindings()
	case len(findings.Troubled)+len(findings.Reported) == 0:
		return nil
	}
	return q.Ask(ctx, project, CheckChore)
}
