package queue

import (
	"cmp"
	"context"
	"slices"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// NoteJobFile notes in a summary what the metrics file needs to know of the job file.
func NoteJobFile(f *job.File, summary *store.Summary) {
	summary.MetricsFile = metricsFileOf(f)
	summary.CooldownEnd = summary.Policy.CooldownEnd(&f.Service)
}

// failureOf describes a run to the failure policy. The backoff of one that was not
// scheduled counts from the due time before it, or it would cost the next.
func failureOf(run *store.Run, table policy.Timetable, now policy.Instant) policy.Failure {
	if run.Outcome != store.Failed {
		return policy.Failure{}
	}
	at := cmp.Or(run.Due, run.StartedAt)
	return policy.Failure{
		Due: cmp.Or(table.Prev(at), at), Ended: run.EndedAt, Seen: now, Gap: table.Gap(at),
		RetryAfter: run.RetryAfter, Permanent: run.Permanent, Detail: run.Detail,
	}
}

// applyOutcome applies a run to the summary, and returns the notice of what that changed.
func applyOutcome(
	f *job.File, summary *store.Summary, failure policy.Failure, run *store.Run, random policy.Random,
) (notice report.Notice) {
	if run.Outcome.Good() {
		return report.Notice{Events: append(MarkHealthy(f, summary), report.OnSuccess)}
	}
	if run.Unintended {
		summary.Policy.Lapse = policy.Lapse{Reason: run.Reason, At: run.RequestedAt()}
	}
	if run.Outcome != store.Failed || run.StartedAt.IsZero() {
		return notice
	}
	before, after := summary.Policy, summary.Policy
	for range 1 + run.Repeats {
		after = after.Failed(&f.Service, failure, random)
	}
	if resumed := before.Failures == 0 && !before.Tripped; resumed || !summary.Alerted {
		notice.Events = []report.Event{report.OnFailure}
	}
	notice.Undelivered = summary.Undelivered
	summary.Policy = after
	// With no target yet, the failure is still news for whoever gets added.
	summary.Alerted, summary.Undelivered = len(f.Service.Notify) > 0, nil
	switch {
	case after.Pause != nil && before.Pause == nil:
		notice.PausedReason = after.Pause.Reason
	case after.Tripped && !before.Tripped:
		notice.PausedReason = after.WhyOpen()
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

// NotifyUnrecorded sends the notifications of runs that have ended and that the store
// could not take, and returns the account that says so.
func (q *Queue) NotifyUnrecorded(ctx context.Context, f *job.File, account store.Account) store.Account {
	account.Entries = slices.Clone(account.Entries)
	for i := range account.Entries {
		entry := &account.Entries[i]
		if entry.Run.Outcome == "" || entry.Run.StartedAt.IsZero() || entry.Notified {
			continue
		}
		before := account
		before.Entries = account.Entries[:i]
		s, _, _ := q.Snapshot(f, before)
		failure := failureOf(&entry.Run, s.Self.Timetable, s.Now)
		notice := applyOutcome(f, &s.Self.Summary, failure, &entry.Run, shortest)
		notice.Run, notice.Output = new(entry.Run), entry.Output
		notice.Events = q.Unreported(f, notice.Events)
		q.Publisher.Notify(ctx, f, notice)
		entry.Notified = true
	}
	return account
}
