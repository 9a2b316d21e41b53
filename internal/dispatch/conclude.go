package dispatch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/atomicfile"
	"github.com/svcplan/svcplan/internal/execute"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/logs"
	"github.com/svcplan/svcplan/internal/metrics"
	"github.com/svcplan/svcplan/internal/notify"
	"github.com/svcplan/svcplan/internal/policy"
	"github.com/svcplan/svcplan/internal/runs"
)

// Skip ends a run that never started. It has an id only if it is in the queue.
func (d *Desk) Skip(f *job.File, run *runs.Run, why *policy.Refusal) {
	queued := run.ID != 0
	run.End(runs.Ending(runs.Skipped, why), time.Now())
	_, _ = d.Conclude(f, run, queued, nil) // it warns
}

// Conclude records a run that has ended, in the queue or not, and applies the
// failure policy. Even if the store fails, it returns the news to announce.
func (d *Desk) Conclude(f *job.File, run *runs.Run, queued bool, output []string) (notify.News, error) {
	news := notify.News{Run: run, Output: output}
	var gap time.Duration
	if run.Outcome == runs.Failed {
		gap = d.Timetable(f).Gap(run.Asked())
	}
	update := func(summary *runs.Summary) {
		news.Events, news.PausedReason = judge(f, summary, run, gap)
		Enrol(f, summary)
	}
	record := d.Store.Record
	if queued {
		record = d.Store.Finish
	}
	err := record(run, f.Retention.Std(), update)
	switch {
	case errors.Is(err, runs.ErrGone):
		return notify.News{}, err
	case err != nil:
		d.Warn(err)
		update(new(runs.Summary)) // better to tell of a failure twice than never
	case !atomicfile.Exists(d.JobPath(run.Ref)):
		d.Warn(d.Store.Forget(run.Ref))
	}
	d.Report(f, metrics.Activity{Event: "run", Run: run, Output: output})
	if news.PausedReason != "" {
		d.Warn(metrics.Log(f, metrics.Activity{Event: "paused", Detail: news.PausedReason}))
	}
	return news, err
}

// Enrol notes in a summary what the metrics file needs to know of the job file.
func Enrol(f *job.File, summary *runs.Summary) {
	summary.MetricsFile = ""
	if metrics.Reports(f) {
		summary.MetricsFile = f.MetricsFile
	}
	if summary.Policy.Tripped && f.Service.CircuitBreaker != nil {
		summary.Cooled = summary.Policy.CooledAt(&f.Service)
	}
}

// judge applies a run to the summary, and returns the changes of state.
func judge(f *job.File, summary *runs.Summary, run *runs.Run, gap time.Duration) (events []notify.Event, pausedReason string) {
	if run.Outcome.Good() {
		return append(Recovered(f, summary), notify.Success), ""
	}
	if run.Outcome != runs.Failed || run.StartedAt.IsZero() {
		return nil, ""
	}
	before := summary.Policy
	after := before.Failed(&f.Service, policy.Failure{
		Due: run.Asked(), Ended: run.EndedAt, Gap: gap, RetryAfter: run.RetryAfter, Permanent: run.Permanent, Detail: run.Detail,
	}, execute.Random)
	if !summary.Alarmed {
		events = append(events, notify.Failure)
	}
	summary.Policy, summary.Alarmed = after, true
	switch {
	case after.Pause != nil && before.Pause == nil:
		return append(events, notify.Paused), after.Pause.Reason
	case after.Tripped && !before.Tripped:
		return append(events, notify.Paused), fmt.Sprintf("the circuit breaker opened after %d failures in a row", after.Failures)
	}
	return events, ""
}

// Recovered applies a sign of health to the summary, and returns the changes of state.
func Recovered(f *job.File, summary *runs.Summary) []notify.Event {
	summary.Policy = summary.Policy.Succeeded(&f.Service)
	if !summary.Alarmed || summary.Policy.Tripped {
		return nil
	}
	summary.Alarmed = false
	return []notify.Event{notify.Recovery}
}

// Report adds to the activity log, and brings the metrics file up to date.
func (d *Desk) Report(f *job.File, activity metrics.Activity) {
	d.Warn(metrics.Log(f, activity))
	d.Warn(metrics.WriteFile(d.State, d.Store, f.MetricsFile))
}

// EmitEnd emits the events that follow a run which succeeded or failed.
func (d *Desk) EmitEnd(ctx context.Context, run *runs.Run) {
	word := "succeeded"
	if run.Outcome == runs.Failed {
		word = "failed"
	} else if !run.Outcome.Good() {
		return
	}
	for _, word := range []string{"finished", word} {
		_, err := d.Emit(ctx, run.Project, runs.Request{Event: "service." + run.Service + "." + word})
		d.Warn(err)
	}
}

// Announce sends news to the service's ping_url and notify targets, which can
// take a while. Without a setting, it prepares one. Failures go to the log.
func (d *Desk) Announce(ctx context.Context, f *job.File, setting *execute.Setting, news notify.News) {
	if len(news.Events) == 0 || len(f.Service.Notify) == 0 && f.Service.PingURL == "" {
		return
	}
	if setting == nil {
		setting = execute.Prepare(ctx, f, execute.Installed(f))
	}
	sender := notify.Sender{Ref: f.Ref(), Service: &f.Service, Setting: setting}
	var err error
	if news.Run != nil {
		err = sender.PingEnd(ctx, news.Run.Result, news.Output)
	}
	d.Undelivered(f, setting, news.Run, errors.Join(err, sender.Tell(ctx, news)))
}

// Undelivered notes in the service's log why a message did not arrive, if err says so.
func (d *Desk) Undelivered(f *job.File, setting *execute.Setting, run *runs.Run, err error) {
	if err != nil {
		text := setting.Mask(err.Error())
		d.Warn(errors.New(text))
		d.note(f, run, text)
	}
}

// note adds a remark to a service's log. The run may be nil.
func (d *Desk) note(f *job.File, run *runs.Run, text string) {
	id := "-"
	if run != nil {
		id = run.ID.String()
	}
	logs.NewStream(logs.NewFile(d.LogPath(f.Ref()), d.Warn).Add, id, nil).Notef("%s", text)
}
