package queue

import (
	"context"
	"errors"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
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
		d.logNote(f, run, run.Describe())
	}
	d.Warn(report.LogActivity(f, activity))
}

// RefreshMetrics implements [Publisher].
func (d Direct) RefreshMetrics(path string) { d.Warn(report.WriteMetrics(d.State, d.Store, path)) }

// Notify implements [Publisher].
func (d Direct) Notify(ctx context.Context, f *job.File, notice report.Notice) {
	d.Send(ctx, f, nil, notice)
}

// Send is Notify with the environment of the run, or nil to prepare one. Failures go to the log.
func (d Direct) Send(ctx context.Context, f *job.File, env *execute.Env, notice report.Notice) {
	ranToItsEnd := notice.Run != nil && notice.Run.Outcome != store.Cancelled
	pings := f.Service.PingURL != "" && ranToItsEnd
	notifies := len(f.Service.Notify) > 0 && len(notice.Events)+len(notice.Undelivered) > 0
	if !pings && !notifies {
		return
	}
	if env == nil {
		env = execute.Prepare(ctx, f, execute.Installed(f))
	}
	sender := report.Sender{Ref: f.Ref(), Service: &f.Service, Env: env}
	if pings {
		err := sender.PingEnd(ctx, notice.Run, notice.Output)
		d.LogDeliveryError(f, env, notice.Run, err)
	}
	undelivered, err := sender.Send(ctx, notice)
	d.LogDeliveryError(f, env, notice.Run, err)
	// What failed the job, such as a network that is down, often fails the message too.
	if len(undelivered) == 0 || notice.FailedApply != "" {
		return
	}
	d.Warn(d.Store.Transact(store.Mode{Write: true, Synced: true}, func(tx store.Tx) error {
		if summary, _ := tx.Summary(f.Ref()); summary.Alerted {
			summary.Undelivered = undelivered
			tx.PutSummary(f.Ref(), summary)
		}
		return nil
	}))
}

// LogDeliveryError notes in the service's log why a message did not arrive. err may be nil.
func (d Direct) LogDeliveryError(f *job.File, env *execute.Env, run *store.Run, err error) {
	if err != nil {
		text := env.Mask(err.Error())
		d.Warn(errors.New(text))
		d.logNote(f, run, text)
	}
}

// logNote adds a remark to a service's log. The run may be nil.
func (d Direct) logNote(f *job.File, run *store.Run, text string) {
	id := "-"
	if run != nil {
		id = run.ID.String()
	}
	log := logs.NewFile(d.LogPath(f.Ref()), d.Warn)
	logs.NewStream(log.Add, id, nil).Notef("%s", text)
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
