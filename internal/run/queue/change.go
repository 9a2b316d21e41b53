package queue

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// change is one transaction that writes, and what must follow its commit.
type change struct {
	*Queue
	tx store.Tx
	// ended are the runs that it has put in the history, and woken the services that it has given work.
	ended []ending
	woken []backends.Ref
	// swept are the projects whose history it has swept.
	swept []string
	// metrics are the metrics files that it has outdated.
	metrics []string
}

type ending struct {
	file   *job.File
	notice report.Notice
	// notified means that its notifications are out already.
	notified bool
}

// update calls f in a transaction on a project, and after the commit publishes what has ended.
func (q *Queue) update(ctx context.Context, mode store.Mode, project string, f func(*change) error) error {
	var c *change
	mode.Write = true
	err := q.Store.Transact(mode, func(tx store.Tx) error {
		c = &change{Queue: q, tx: tx}
		c.seed(project)
		if err := f(c); err != nil {
			return err
		}
		c.storeAlerts()
		return nil
	})
	if err != nil {
		return err
	}
	q.Warn(q.EnsureRunner(ctx, c.woken...)) // they are stored, and the queue unit will try again
	for _, end := range c.ended {
		q.Publisher.Publish(end.file, report.Activity{Event: "run", Run: end.notice.Run, Output: end.notice.Output})
		if reason := end.notice.PausedReason; reason != "" {
			q.Publisher.Publish(end.file, report.Activity{Event: "paused", Detail: reason})
		}
		if !end.notified && !end.notice.Run.StartedAt.IsZero() {
			q.Publisher.Notify(ctx, end.file, end.notice)
		}
		if end.notice.Run.Outcome.Good() {
			q.RanWell(end.file)
		}
	}
	for _, path := range c.metrics {
		q.Publisher.RefreshMetrics(path)
	}
	for _, project := range c.swept {
		q.sweepLogs(project)
	}
	return nil
}

// storeAlerts is the last thing before the commit. A mere success is not worth a longer hold on the store.
func (c *change) storeAlerts() {
	isNews := func(event report.Event) bool { return event != report.OnSuccess }
	storer, can := c.Publisher.(EarlyStorer)
	if !can || c.tx.Err() != nil {
		return
	}
	for _, end := range c.ended {
		hasNews := slices.ContainsFunc(end.notice.Events, isNews)
		if hasNews && !end.notified && !end.notice.Run.StartedAt.IsZero() {
			storer.StoreAhead(end.file, end.notice)
		}
	}
}

// seed gives a store that is new to a project the runs that are in progress. Else a
// store that was repaired or deleted would show their lanes as free.
func (c *change) seed(project string) {
	if _, known := c.tx.Summary(UnitOf(project)); known {
		return
	}
	c.tx.PutSummary(UnitOf(project), store.Summary{})
	for _, ref := range c.Services(project) {
		for _, entry := range c.account(ref).Entries {
			if !entry.Run.Running() {
				continue
			}
			if known := c.hasRow(entry.Run.ID) || recorded(c.tx, &entry); !known {
				c.tx.PutRow(store.Row{Run: &entry.Run})
			}
		}
	}
}

func (c *change) hasRow(id store.ID) bool { return len(c.tx.Rows(store.Filter{ID: id})) > 0 }

// wake asks for a runner. It does so inside the transaction, in which a runner also gives
// the request up, so no crash and no race can leave a run in the queue without one.
func (c *change) wake(ref backends.Ref) {
	if c.tx.Err() == nil {
		c.Warn(c.Dir(ref).SetWakeRequested(true))
	}
}

// amend changes a service's summary, and keeps the pause in its run folder in step.
func (c *change) amend(f *job.File, account store.Account, edit func(*store.Summary)) (store.Summary, error) {
	ref := f.Ref()
	summary, _ := c.summary(c.tx, ref, account)
	wasPaused := summary.Policy.Pause != nil
	edit(&summary)
	reportedIn := summary.MetricsFile
	NoteJobFile(f, &summary)
	if summary.MetricsFile != reportedIn {
		// f may be from before an apply that came during the run.
		summary.MetricsFile = metricsFileOf(c.jobOrStub(ref))
		c.touchMetrics(reportedIn)
	}
	if c.tx.Err() != nil || !c.Disk.Version(c.JobPath(ref)).Exists {
		return summary, c.tx.Err() // a service that was removed keeps no summary
	}
	c.tx.PutSummary(ref, summary)
	pause, copied := summary.Policy.Pause, c.Dir(ref).Pause()
	switch {
	case pause == nil && wasPaused:
		return summary, c.Dir(ref).SavePause(nil)
	case pause != nil && (copied == nil || copied.Reason != pause.Reason):
		c.Warn(c.Dir(ref).SavePause(pause)) // the store has it
	}
	return summary, nil
}

// record puts an ended run in the history, applies the failure policy, and emits its events.
func (c *change) record(f *job.File, account store.Account, entry store.Entry) error {
	run, now := entry.Run, c.Clock.Now()
	table, _ := c.timetable(f, account.Ledger, now)
	failure := failureOf(&run, table, now)
	var notice report.Notice
	_, err := c.amend(f, account, func(summary *store.Summary) {
		store.Archive(c.tx, run, summary)
		notice = applyOutcome(f, summary, failure, &run, c.Clock.Random)
	})
	notice.Run, notice.Output, notice.Events = &run, entry.Output, c.Unreported(f, notice.Events)
	c.ended = append(c.ended, ending{f, notice, entry.Notified})
	c.sweep(f, run.ID)
	c.rerun(account, entry)
	for _, event := range eventsOf(&run) {
		_, unreadable := c.emit(f.Project, store.Request{Event: event})
		c.Warn(unreadable)
	}
	return err
}

func eventsOf(run *store.Run) []string {
	prefix := "service." + run.Service + "."
	switch {
	case run.Outcome.Good():
		return []string{prefix + "finished", prefix + "succeeded"}
	case run.Outcome == store.Failed:
		return []string{prefix + "finished", prefix + "failed"}
	}
	return nil
}

// sweep deletes what is older than the project's retention, but not the run that has just ended.
func (c *change) sweep(f *job.File, justEnded store.ID) {
	if f.Retention == 0 {
		return
	}
	project, _ := c.tx.Summary(UnitOf(f.Project))
	var expired store.ID
	project.Ages, expired = project.Ages.Advance(c.Clock.Now(), c.tx.LastID(), f.Retention.Std())
	c.tx.PutSummary(UnitOf(f.Project), project)
	if expired != 0 {
		c.tx.Sweep(f.Project, min(expired, justEnded-1))
		c.swept = append(c.swept, f.Project)
	}
}

// sweepLogs deletes the logs of removed services, once the history has no run of them left.
func (q *Queue) sweepLogs(project string) {
	folder := q.State.Project(project)
	for _, name := range q.Disk.List(folder.Logs()) {
		id, _, isLog := strings.Cut(name, ".log")
		ref := backends.Ref{Project: project, Service: id}
		inUse := q.Disk.Version(q.JobPath(ref)).Exists || q.Dir(ref).Alive()
		if !isLog || inUse {
			continue
		}
		left, err := q.Store.History(store.Filter{Project: project, Service: id, Limit: 1})
		if err == nil && len(left) == 0 {
			q.Warn(q.Disk.Remove(filepath.Join(folder.Logs(), name)))
		}
	}
}
