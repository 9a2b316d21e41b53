package runner

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// requestPoll is how soon a runner that is busy, or idle beside its daemon, sees a request.
const requestPoll = time.Second

// listen takes up what others ask of the service's own unit: a test of its channels, or a try of its alerts.
func (p *publisher) listen(f *job.File) {
	// An apply that gives a daemon a channel starts another runner.
	if f.Service.Continuous() && !queue.HasChannels(f) {
		return
	}
	p.takeRequests()
	ctx, cancel := context.WithCancel(context.Background())
	var listener sync.WaitGroup
	listener.Go(func() {
		for backoff.Sleep(ctx, requestPoll) {
			p.takeRequests()
		}
	})
	p.stopListening = func() {
		cancel()
		listener.Wait()
	}
}

func (p *publisher) endListening() {
	if p.stopListening != nil {
		p.stopListening()
		p.stopListening = nil
	}
}

func (p *publisher) takeRequests() {
	dir := p.direct.Dir(p.ref)
	for _, test := range p.direct.TakeTests(p.ref) {
		p.spawn(func() { p.direct.AnswerTest(p.alertCtx, test) })
	}
	if !dir.TakeResend() {
		return
	}
	p.spawn(func() {
		f, err := job.Read(p.direct.JobPath(p.ref))
		p.direct.Warn(err)
		if pending, _ := p.box.Pending(); err == nil {
			p.alerts(f, nil).SendNow(p.alertCtx, outbox.Targets(pending))
		}
	})
}

// answerTests is the chore that tests the channels of services whose own unit cannot.
func answerTests(ctx context.Context, u *queueUnit) {
	var group sync.WaitGroup
	var answering atomic.Int32
	for range wakePoll.Tries(ctx) {
		u.Warn(u.ChoreRequest(u.project, queue.TestChore).SetWakeRequested(false))
		for _, test := range u.TakeTests(queue.UnitOf(u.project)) {
			answering.Add(1)
			group.Go(func() {
				defer answering.Add(-1)
				u.AnswerTest(ctx, test)
			})
		}
		if answering.Load() == 0 {
			break
		}
	}
	group.Wait()
}
