package queue

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Outbox opens a service's outbox. It is safe for concurrent use.
func (q *Queue) Outbox(ref backends.Ref) *outbox.Box {
	return &outbox.Box{
		Project: q.State.Project(ref.Project), Service: ref.Service, Now: q.Clock.Now,
		Note: func(run store.ID, text string) { q.Note(ref, run, text) },
	}
}

// PrepareOutbox follows an apply. It sets aside the room that alerts need on a full disk, and
// has those that wait tried again, since it may have mended their target or its secret.
func (q *Queue) PrepareOutbox(project string) error {
	folder := q.State.Project(project)
	for _, id := range folder.AlertingIDs() {
		q.Outbox(backends.Ref{Project: project, Service: id}).Hurry()
		q.Warn(q.ChoreRequest(project, OutboxChore).SetWakeRequested(true))
	}
	notifies := func(ref backends.Ref) bool { return len(q.jobOrStub(ref).Service.Notify) > 0 }
	if !slices.ContainsFunc(q.Services(project), notifies) {
		return nil
	}
	return outbox.Reserve(folder)
}

// DiscardAlerts gives up the alerts of a service that was removed: their addresses and secrets have gone with it.
func (q *Queue) DiscardAlerts(ref backends.Ref) {
	q.Outbox(ref).Discard("the service was removed")
	if project := q.State.Project(ref.Project); len(q.Services(ref.Project)) == 0 {
		q.Warn(outbox.Release(project))
		q.Warn(q.ChoreRequest(ref.Project, OutboxChore).SetWakeRequested(false))
	}
}

// Note adds a remark to a service's log. The run may be zero.
func (q *Queue) Note(ref backends.Ref, run store.ID, text string) {
	id := "-"
	if run != 0 {
		id = run.String()
	}
	log := logs.NewFile(q.LogPath(ref), q.Warn)
	logs.NewStream(log.Add, id, nil).Notef("%s", text)
}

// Alerts sends a service's alerts as one job file says. It is safe for concurrent use.
type Alerts struct {
	Box   *outbox.Box
	queue *Queue
	file  *job.File
	env   func() *execute.Env
}

// Alerts returns the sender of what is in a box. Without the environment of a run, it prepares one if it must.
func (q *Queue) Alerts(ctx context.Context, box *outbox.Box, f *job.File, env *execute.Env) Alerts {
	return Alerts{Box: box, queue: q, file: f, env: sync.OnceValue(func() *execute.Env {
		if env != nil {
			return env
		}
		return execute.Prepare(ctx, f, execute.Installed(f))
	})}
}

// Sender returns what makes the tries.
func (a Alerts) Sender() report.Sender {
	return report.Sender{Ref: a.file.Ref(), Service: &a.file.Service, Env: a.env()}
}

// Store puts a notice's alerts on the disk, and returns their targets. From then on the queue unit answers for them.
func (a Alerts) Store(notice report.Notice) []outbox.Target {
	targets := a.Box.Add(a.file, notice)
	if len(targets) > 0 {
		a.queue.Warn(a.queue.ChoreRequest(a.file.Project, OutboxChore).SetWakeRequested(true))
	}
	return targets
}

// SendNow tries each of the targets once, side by side, and leaves the rest to the queue unit.
func (a Alerts) SendNow(ctx context.Context, targets []outbox.Target) {
	if len(targets) == 0 {
		return
	}
	var group sync.WaitGroup
	for _, target := range targets {
		if deliver := a.deliverer(target); deliver != nil {
			group.Go(func() { a.Box.SendNow(ctx, target, deliver) })
		}
	}
	group.Wait()

	const patience = 15 * time.Second
	a.RetryWhile(ctx, patience, a.Box.InMemory)
	if a.Box.InMemory() {
		a.queue.Warn(fmt.Errorf("an alert of %s could be neither delivered nor stored", a.file.Ref()))
	}
	pending, _ := a.Box.Pending()
	for _, alert := range pending {
		if alert.Tries > 0 {
			const format = "an alert of %s for %s will be tried again: %s"
			a.queue.Warn(fmt.Errorf(format, a.file.Ref(), outbox.Label(alert.Block, alert.Channel), alert.LastError))
		}
	}
	if len(pending) > 0 && ctx.Err() == nil {
		a.queue.Warn(a.queue.Ask(ctx, a.file.Project, OutboxChore))
	}
}

// Retry tries a target, if its wait is over.
func (a Alerts) Retry(ctx context.Context, target outbox.Target) {
	if deliver := a.deliverer(target); deliver != nil {
		a.Box.Send(ctx, target, deliver)
	}
}

// RetryWhile is for alerts that no queue unit could take over. It tries them for as long as
// needed says so, and no longer than the limit.
func (a Alerts) RetryWhile(ctx context.Context, limit time.Duration, needed func() bool) {
	poll := backoff.Policy{First: 100 * time.Millisecond, Factor: 1.5, Max: time.Second}
	for try := range poll.Tries(ctx) {
		if !needed() || try.Elapsed > limit {
			return
		}
		pending, _ := a.Box.Pending()
		if len(pending) == 0 {
			return
		}
		var group sync.WaitGroup
		for _, target := range outbox.Targets(slices.DeleteFunc(pending, outbox.Pending.Waits)) {
			group.Go(func() { a.Retry(ctx, target) })
		}
		group.Wait()
	}
}

// deliverer returns nil for a target that the job file does not have.
func (a Alerts) deliverer(target outbox.Target) outbox.Deliver {
	block, found := target.In(a.file)
	if !found {
		return nil
	}
	return func(ctx context.Context, m report.Message) error {
		_, err := a.Sender().Deliver(ctx, block, m)
		if err == nil {
			return nil
		}
		text := a.env().Mask(err.Error())
		if refusal, answered := errors.AsType[*report.Refusal](err); answered {
			return &report.Refusal{Detail: text, Final: refusal.Final, RetryAfter: refusal.RetryAfter}
		}
		return errors.New(text)
	}
}
