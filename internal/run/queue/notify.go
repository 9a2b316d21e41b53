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

// Notify sends a notice to the service's ping_url and notify targets, which can
// take a while. If env is nil, it prepares one. Failures go to the log.
func (q *Queue) Notify(ctx context.Context, f *job.File, env *execute.Env, notice report.Notice) {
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
		err := sender.PingEnd(ctx, notice.Run.Result, notice.Output)
		q.LogDeliveryError(f, env, notice.Run, err)
	}
	undelivered, err := sender.Send(ctx, notice)
	q.LogDeliveryError(f, env, notice.Run, err)
	// What failed the job, such as a network that is down, often fails the message too.
	if len(undelivered) > 0 {
		q.Warn(q.Store.UpdateSummary(f.Ref(), func(summary *store.Summary) {
			if summary.Alerted {
				summary.Undelivered = undelivered
			}
		}))
	}
}

// LogDeliveryError notes in the service's log why a message did not arrive. err may be nil.
func (q *Queue) LogDeliveryError(f *job.File, env *execute.Env, run *store.Run, err error) {
	if err != nil {
		text := env.Mask(err.Error())
		q.Warn(errors.New(text))
		q.logNote(f, run, text)
	}
}

// logNote adds a remark to a service's log. The run may be nil.
func (q *Queue) logNote(f *job.File, run *store.Run, text string) {
	id := "-"
	if run != nil {
		id = run.ID.String()
	}
	log := logs.NewFile(q.LogPath(f.Ref()), q.Warn)
	logs.NewStream(log.Add, id, nil).Notef("%s", text)
}
