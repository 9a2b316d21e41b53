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
func (d *Desk) Skip(f *job.File, run *store.Run, why *policy.Refusal) {
	queued := run.ID != 0
	run.End(store.Ending(store.Skipped, why), time.Now())
	_, _ = d.Conclude(f, run, queued, nil) // it warns
}

// Conclude records a run that has ended, in the queue or not, and applies the
// failure policy. Even if the store fails, it returns the news to announce.
func (d *Desk) Conclude(f *job.File, run *store.Run, queued bool, output []string) (report.News, error) {
	var news report.News
	var gap time.Duration
	if run.Outcome == store.Failed {
		gap = d.Timetable(f).Gap(run.Asked())
	}
	update := func(summary *store.Summary) {
		news = judge(f, summary, run, gap)
		news.Run, news.Output = run, output
		Enrol(f, summary)
	}
	record := d.Store.Record
	if queued {
		record = d.Store.Finish
	}
	err := record(run, f.Retention.Std(), update)
	switch {
	case errors.Is(err, store.ErrGone):
		return report.News{}, err
	case err != nil:
		d.Warn(err)
		update(new(store.Summary)) // better to tell of a failure twice than never
	case !atomicfile.Exists(d.JobPath(run.Ref)):
		d.Warn(d.Store.Forget(run.Ref))
	}
	d.Report(f, report.Activity{Event: "run", Run: run, Output: output})
	if news.PausedReason != "" {
		d.Warn(report.LogActivity(f, report.Activity{Event: "paused", Detail: news.PausedReason}))
	}
	return news, err
}

// Enrol notes in a summary what the metrics file needs to know of the job file.
func Enrol(f *job.File, summary *store.Summary) {
	summary.MetricsFile = ""
	if report.HasMetrics(f) {
		summary.MetricsFile = f.MetricsFile
	}
	if summary.Policy.Tripped && f.Service.CircuitBreaker != nil {
		summary.Cooled = summary.Policy.CooledAt(&f.Service)
	}
}

// judge applies a run to the summary, and returns the changes of state.
func judge(f *job.File, summary *store.Summary, run *store.Run, gap time.Duration) (news report.News) {
	if run.Outcome.Good() {
		return report.News{Events: append(Recovered(f, summary), report.OnSuccess)}
	}
	if run.Outcome != store.Failed || run.StartedAt.IsZero() {
		return news
	}
	before := summary.Policy
	after := before.Failed(&f.Service, policy.Failure{
		Due: run.Asked(), Ended: run.EndedAt, Gap: gap, RetryAfter: run.RetryAfter, Permanent: run.Permanent, Detail: run.Detail,
	}, execute.Random)
	if !summary.Alarmed {
		news.Events = []report.Event{report.OnFailure}
	}
	news.Untold = summary.Untold
	summary.Policy, summary.Alarmed, summary.Untold = after, true, nil
	switch {
	case after.Pause != nil && before.Pause == nil:
		news.PausedReason = after.Pause.Reason
	case after.Tripped && !before.Tripped:
		news.PausedReason = fmt.Sprintf("the circuit breaker opened after %d failures in a row", after.Failures)
	default:
		return news
	}
	news.Events = append(news.Events, report.OnPaused)
	return news
}

// Recovered applies a sign of health to the summary, and returns the changes of state.
func Recovered(f *job.File, summary *store.Summary) []report.Event {
	summary.Policy = summary.Policy.Succeeded(&f.Service)
	if !summary.Alarmed || summary.Policy.Tripped {
		return nil
	}
	summary.Alarmed, summary.Untold = false, nil
	return []report.Event{report.OnRecovery}
}

// Report adds to the activity log, and brings the metrics file up to date.
func (d *Desk) Report(f *job.File, activity report.Activity) {
	d.Warn(report.LogActivity(f, activity))
	d.Warn(report.WriteMetrics(d.State, d.Store, f.MetricsFile))
}

// EmitEnd emits the events that follow a run which succeeded or failed.
func (d *Desk) EmitEnd(ctx context.Context, run *store.Run) {
	word := "succeeded"
	if run.Outcome == store.Failed {
		word = "failed"
	} else if !run.Outcome.Good() {
		return
	}
	for _, word := range []string{"finished", word} {
		_, err := d.Emit(ctx, run.Project, store.Request{Event: "service." + run.Service + "." + word})
		d.Warn(err)
	}
}
