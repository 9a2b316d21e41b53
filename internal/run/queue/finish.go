package queue

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Skip ends a run that never started. It has an id only if it is in the queue.
func (q *Queue) Skip(f *job.File, run *store.Run, why *policy.Refusal) {
	queued := run.ID != 0
	run.End(store.ResultOf(store.Skipped, why), time.Now())
	_, _ = q.Finish(f, run, queued, nil) // it has warned of its error
}

// Finish records a run that has ended, in the queue or not, and applies the
// failure policy. Even if the store fails, it returns the notice to send.
func (q *Queue) Finish(f *job.File, run *store.Run, queued bool, output []string) (report.Notice, error) {
	var notice report.Notice
	var gap time.Duration
	if run.Outcome == store.Failed {
		gap = q.Timetable(f).Gap(run.RequestedAt())
	}
	update := func(summary *store.Summary) {
		notice = applyOutcome(f, summary, run, gap)
		notice.Run, notice.Output = run, output
		NoteJobFile(f, summary)
	}
	record := q.Store.Record
	if queued {
		record = q.Store.Finish
	}
	err := record(run, f.Retention.Std(), update)
	switch {
	case errors.Is(err, store.ErrGone):
		return report.Notice{}, err
	case err != nil:
		q.Warn(err)
		update(new(store.Summary)) // better to notify of a failure twice than never
	case !atomicfile.Exists(q.JobPath(run.Ref)):
		q.Warn(q.Store.Forget(run.Ref))
	}
	q.Publish(f, report.Activity{Event: "run", Run: run, Output: output})
	if notice.PausedReason != "" {
		q.Warn(report.LogActivity(f, report.Activity{Event: "paused", Detail: notice.PausedReason}))
	}
	return notice, err
}

// NoteJobFile notes in a summary what the metrics file needs to know of the job file.
func NoteJobFile(f *job.File, summary *store.Summary) {
	summary.MetricsFile = ""
	if report.HasMetrics(f) {
		summary.MetricsFile = f.MetricsFile
	}
	summary.CooldownEnd = summary.Policy.CooldownEnd(&f.Service)
}

// applyOutcome applies a run to the summary, and returns the notice of what that changed.
func applyOutcome(f *job.File, summary *store.Summary, run *store.Run, gap time.Duration) (notice report.Notice) {
	if run.Outcome.Good() {
		return report.Notice{Events: append(MarkHealthy(f, summary), report.OnSuccess)}
	}
	if run.Outcome != store.Failed || run.StartedAt.IsZero() {
		return notice
	}
	before := summary.Policy
	failure := policy.Failure{
		Due: run.RequestedAt(), Ended: run.EndedAt, Gap: gap,
		RetryAfter: run.RetryAfter, Permanent: run.Permanent, Detail: run.Detail,
	}
	after := before.Failed(&f.Service, failure, execute.Random)
	if !summary.Alerted {
		notice.Events = []report.Event{report.OnFailure}
	}
	notice.Undelivered = summary.Undelivered
	summary.Policy = after
	summary.Alerted, summary.Undelivered = true, nil
	switch {
	case after.Pause != nil && before.Pause == nil:
		notice.PausedReason = after.Pause.Reason
	case after.Tripped && !before.Tripped:
		notice.PausedReason = fmt.Sprintf("the circuit breaker opened after %d failures in a row", after.Failures)
	default:
		return notice
	}
	notice.Events = append(notice.Events, report.OnPaused)
	return notice
}

// MarkHealthy applies a good run or a stable daemon to the summary, and returns the events to notify of.
func MarkHealthy(f *job.File, summary *store.Summary) []report.Event {
	summary.Policy = summary.Policy.Succeeded(&f.Service)
	if !summary.Alerted || summary.Policy.Tripped {
		return nil
	}
	summary.Alerted, summary.Undelivered = false, nil
	return []report.Event{report.OnRecovery}
}

// Publish adds to the activity log, and brings the metrics file up to date.
func (q *Queue) Publish(f *job.File, activity report.Activity) {
	q.Warn(report.LogActivity(f, activity))
	q.Warn(report.WriteMetrics(q.State, q.Store, f.MetricsFile))
}

// EmitEnd emits the events that follow a run which succeeded or failed.
func (q *Queue) EmitEnd(ctx context.Context, run *store.Run) {
	outcome := "succeeded"
	if run.Outcome == store.Failed {
		outcome = "failed"
	} else if !run.Outcome.Good() {
		return
	}
	for _, suffix := range []string{"finished", outcome} {
		_, err := q.Emit(ctx, run.Project, store.Request{Event: "service." + run.Service + "." + suffix})
		q.Warn(err)
	}
}
