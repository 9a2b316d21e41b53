package queue

import (
	"context"
	"errors"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Notify sends news to the service's ping_url and notify targets, which can
// take a while. Without a setting, it prepares one. Failures go to the log.
func (d *Queue) Notify(ctx context.Context, f *job.File, setting *execute.Env, notice report.Notice) {
	pings := f.Service.PingURL != "" && notice.Run != nil && notice.Run.Outcome != store.Cancelled
	tells := len(f.Service.Notify) > 0 && len(notice.Events)+len(notice.Undelivered) > 0
	if !pings && !tells {
		return
	}
	if setting == nil {
		setting = execute.Prepare(ctx, f, execute.Installed(f))
	}
	sender := report.Sender{Ref: f.Ref(), Service: &f.Service, Env: setting}
	if pings {
		d.LogDeliveryError(f, setting, notice.Run, sender.PingEnd(ctx, notice.Run.Result, notice.Output))
	}
	untold, err := sender.Send(ctx, notice)
	d.LogDeliveryError(f, setting, notice.Run, err)
	// What failed the job, such as a network that is down, often fails the message too.
	if len(untold) > 0 {
		d.Warn(d.Store.UpdateSummary(f.Ref(), func(summary *store.Summary) {
			if summary.Alerted {
				summary.Undelivered = untold
			}
		}))
	}
}

// LogDeliveryError notes in the service's log why a message did not arrive, if err says so.
func (d *Queue) LogDeliveryError(f *job.File, setting *execute.Env, run *store.Run, err error) {
	if err != nil {
		text := setting.Mask(err.Error())
		d.Warn(errors.New(text))
		d.logNote(f, run, text)
	}
}

// logNote adds a remark to a service's log. The run may be nil.
func (d *Queue) logNote(f *job.File, run *store.Run, text string) {
	id := "-"
	if run != nil {
		id = run.ID.String()
	}
	logs.NewStream(logs.NewFile(d.LogPath(f.Ref()), d.Warn).Add, id, nil).Notef("%s", text)
}
