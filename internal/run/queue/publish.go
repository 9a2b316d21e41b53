package queue

import (
	"context"
	"errors"
	"sync"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Publisher tells the world outside the state folder. What goes wrong there is only warned of.
type Publisher interface {
	// Publish adds to the activity log, and brings the metrics file up to date.
	Publish(*job.File, report.Activity)
	// RefreshMetrics brings a metrics file up to date. The path may be "".
	RefreshMetrics(path string)
	// Notify sends a notice to the service's ping_url and notify targets.
	Notify(context.Context, *job.File, report.Notice)
}

// EarlyStorer is a [Publisher] that can store a run's alerts before the run is recorded. After that
// nobody would know that they are owed, should the process die.
type EarlyStorer interface {
	// StoreAhead may be repeated. Notify follows, whether or not the record is committed.
	StoreAhead(*job.File, report.Notice)
}

// Direct is the [Publisher] that does its work before it returns, which can take a
// while. It touches only the parts of its queue that are safe for concurrent use.
type Direct struct{ *Queue }

// Publish implements [Publisher].
func (d Direct) Publish(f *job.File, activity report.Activity) {
	d.Log(f, activity)
	d.RefreshMetrics(f.MetricsFile)
}

// Log is Publish without the metrics.
func (d Direct) Log(f *job.File, activity report.Activity) {
	if run := activity.Run; run != nil && run.Reason == policy.Lost {
		d.Note(f.Ref(), run.ID, run.Describe())
	}
	d.Warn(report.LogActivity(f, activity))
}

// RefreshMetrics implements [Publisher].
func (d Direct) RefreshMetrics(path string) {
	if path != "" && d.SandboxedIn != "" {
		d.Warn(d.ChoreRequest(d.SandboxedIn, MetricsChore).SetWakeRequested(true)) // systemd watches for it
		return
	}
	d.Warn(report.WriteMetrics(d.State, d.Store, path))
}

// Notify implements [Publisher]. It stores the alerts and makes the first try with f, whatever
// the job file on the disk may say. It needs no store.
func (d Direct) Notify(ctx context.Context, f *job.File, notice report.Notice) {
	alerts := d.Alerts(ctx, d.Outbox(f.Ref()), f, nil)
	targets := alerts.Store(notice)
	var ping sync.WaitGroup
	if PingsEnd(f, notice) {
		ping.Go(func() { d.PingEnd(ctx, alerts.Sender(), notice) })
	}
	alerts.SendNow(ctx, targets)
	ping.Wait()
}

// PingsEnd reports whether ping_url is to hear of a notice.
func PingsEnd(f *job.File, notice report.Notice) bool {
	ranToItsEnd := notice.Run != nil && notice.Run.Outcome != store.Cancelled
	return f.Service.PingURL != "" && ranToItsEnd
}

// PingEnd pings the end of the notice's run.
func (d Direct) PingEnd(ctx context.Context, sender report.Sender, notice report.Notice) {
	d.LogPingError(sender, notice.Run.ID, sender.PingEnd(ctx, notice.Run, notice.Output))
}

// LogPingError notes in the service's log why a ping did not arrive. err may be nil.
func (d Direct) LogPingError(sender report.Sender, run store.ID, err error) {
	if err != nil {
		text := sender.Env.Mask(err.Error())
		d.Warn(errors.New(text))
		d.Note(sender.Ref, run, text)
	}
}

// deferred is a [Publisher] that keeps its calls for another.
type deferred []func(Publisher)

func (d *deferred) Publish(f *job.File, activity report.Activity) {
	*d = append(*d, func(p Publisher) { p.Publish(f, activity) })
}

func (d *deferred) RefreshMetrics(path string) {
	*d = append(*d, func(p Publisher) { p.RefreshMetrics(path) })
}

func (d *deferred) Notify(ctx context.Context, f *job.File, notice report.Notice) {
	*d = append(*d, func(p Publisher) { p.Notify(ctx, f, notice) })
}
