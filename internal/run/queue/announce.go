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

// Announce sends news to the service's ping_url and notify targets, which can
// take a while. Without a setting, it prepares one. Failures go to the log.
func (d *Desk) Announce(ctx context.Context, f *job.File, setting *execute.Setting, news report.News) {
	pings := f.Service.PingURL != "" && news.Run != nil && news.Run.Outcome != store.Cancelled
	tells := len(f.Service.Notify) > 0 && len(news.Events)+len(news.Untold) > 0
	if !pings && !tells {
		return
	}
	if setting == nil {
		setting = execute.Prepare(ctx, f, execute.Installed(f))
	}
	sender := report.Sender{Ref: f.Ref(), Service: &f.Service, Setting: setting}
	if pings {
		d.Undelivered(f, setting, news.Run, sender.PingEnd(ctx, news.Run.Result, news.Output))
	}
	untold, err := sender.Tell(ctx, news)
	d.Undelivered(f, setting, news.Run, err)
	// What failed the job, such as a network that is down, often fails the message too.
	if len(untold) > 0 {
		d.Warn(d.Store.Amend(f.Ref(), func(summary *store.Summary) {
			if summary.Alarmed {
				summary.Untold = untold
			}
		}))
	}
}

// Undelivered notes in the service's log why a message did not arrive, if err says so.
func (d *Desk) Undelivered(f *job.File, setting *execute.Setting, run *store.Run, err error) {
	if err != nil {
		text := setting.Mask(err.Error())
		d.Warn(errors.New(text))
		d.note(f, run, text)
	}
}

// note adds a remark to a service's log. The run may be nil.
func (d *Desk) note(f *job.File, run *store.Run, text string) {
	id := "-"
	if run != nil {
		id = run.ID.String()
	}
	logs.NewStream(logs.NewFile(d.LogPath(f.Ref()), d.Warn).Add, id, nil).Notef("%s", text)
}
