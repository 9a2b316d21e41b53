package queue

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// metricsFileOf returns the file that reports a service, or "".
func metricsFileOf(f *job.File) string {
	if !report.HasMetrics(f) {
		return ""
	}
	return f.MetricsFile
}

// touchMetrics has a metrics file, which may be "", written after the commit.
func (c *change) touchMetrics(path string) {
	if path != "" && !slices.Contains(c.metrics, path) {
		c.metrics = append(c.metrics, path)
	}
}

// noteMetrics returns the service's summary with what its metrics file needs.
func (c *change) noteMetrics(f *job.File, account store.Account, summary store.Summary) store.Summary {
	path := metricsFileOf(f)
	var next time.Time
	if path != "" && f.Service.Enabled {
		next = c.nextDue(f, account)
	}
	if path == summary.MetricsFile && next.Equal(summary.NextDue) {
		return summary
	}
	c.touchMetrics(path)
	summary, _ = c.amend(f, account, func(summary *store.Summary) { summary.NextDue = next }) // it lifts no pause
	return summary
}

func (c *change) nextDue(f *job.File, account store.Account) time.Time {
	v, now := c.view(c.tx, f.Ref(), f, account), c.Clock.Now().Wall
	busy := len(v.Runs) > 0
	if overdue := v.Timetable.Overdue(v.Ledger, now, busy); !overdue.IsZero() {
		return overdue
	}
	if due, _ := v.Timetable.Take(v.Ledger, now, now, busy); due != nil {
		return due.At
	}
	return v.Timetable.Next(v.Ledger, now, busy)
}

// PrepareMetrics puts the services of a project in the metrics file that they name, and takes
// them out of any other. changed means that an apply has just changed the project.
func (q *Queue) PrepareMetrics(ctx context.Context, project string, changed bool) error {
	services := q.Services(project)
	if len(services) == 0 || !changed && q.jobOrStub(services[0]).MetricsFile == "" {
		return nil
	}
	paths := q.MetricsFiles(project)
	var files []*job.File
	for _, ref := range services {
		if f, err := q.Job(ref); err == nil {
			files = append(files, f)
			paths = append(paths, metricsFileOf(f))
		}
	}
	if paths = distinct(paths); len(paths) == 0 {
		return nil
	}
	err := q.update(ctx, store.Mode{}, project, func(c *change) error {
		for _, f := range files {
			account := c.account(f.Ref())
			summary, _ := c.summary(c.tx, f.Ref(), account)
			c.noteMetrics(f, account, summary)
		}
		c.metrics = nil // they are written below, where a failure is more than a remark
		return nil
	})
	for _, path := range paths {
		err = errors.Join(err, report.WriteMetrics(q.State, q.Store, path))
	}
	return err
}

// MetricsFiles lists the files that report a project's services.
func (q *Queue) MetricsFiles(project string) (paths []string) {
	summaries, err := q.Store.Summaries()
	q.Warn(err)
	for ref, summary := range summaries {
		if ref.Project == project {
			paths = append(paths, summary.MetricsFile)
		}
	}
	return distinct(paths)
}

func distinct(paths []string) []string {
	slices.Sort(paths)
	return slices.DeleteFunc(slices.Compact(paths), func(path string) bool { return path == "" })
}

// BatchMetrics holds back the writing of metrics files until flush, for a change to many services.
func (q *Queue) BatchMetrics() (flush func()) {
	batch := &metricsBatch{Publisher: q.Publisher}
	q.Publisher = batch
	return func() {
		q.Publisher = batch.Publisher
		for _, path := range distinct(batch.paths) {
			q.Publisher.RefreshMetrics(path)
		}
	}
}

type metricsBatch struct {
	Publisher
	paths []string
}

func (b *metricsBatch) RefreshMetrics(path string) { b.paths = append(b.paths, path) }
