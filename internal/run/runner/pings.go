package runner

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// alivePeriod is the time between the pings of a healthy daemon.
const alivePeriod = time.Minute

// maxPings bounds those that wait for a server which is slower than the job.
const maxPings = 16

// started pings the start of a run, with a copy of its environment since the run may change that.
func (p *publisher) started(f *job.File, env *execute.Env, run store.ID) {
	p.envs[run] = env
	if f.Service.PingURL != "" {
		sender := p.alerts(f, env.Clone()).Sender()
		p.ping(func() { p.direct.LogPingError(sender, run, sender.PingStart(p.pingCtx, run)) })
	}
}

// ping sends after the pings before it.
func (p *publisher) ping(send func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pings = append(p.pings, send)
	p.pings = p.pings[max(0, len(p.pings)-maxPings):]
	p.keepAt(&p.pinging, p.pingFirst)
}

// pingFirst sends the first ping, and reports whether there was one. It is called with mu held.
func (p *publisher) pingFirst() bool {
	if len(p.pings) == 0 {
		return false
	}
	send := p.pings[0]
	p.pings = p.pings[1:]
	p.mu.Unlock()
	defer p.mu.Lock()
	send()
	return true
}

// alivePings are those of one life of a daemon: the first as soon as it is healthy, and then one each period.
type alivePings struct {
	publisher *publisher
	sender    report.Sender
	run       store.ID
	healthy   atomic.Bool
	recovered chan struct{}
	// failing keeps a server that is down from filling the log. Only the goroutine of the pings uses it.
	failing bool
}

// pingWhileHealthy pings until ctx ends, and returns the function that is told of each change of health.
func (p *publisher) pingWhileHealthy(
	ctx context.Context, sender report.Sender, run store.ID, period time.Duration,
) (setHealthy func(bool)) {
	a := &alivePings{publisher: p, sender: sender, run: run, recovered: make(chan struct{}, 1)}
	go a.repeat(ctx, period)
	return func(healthy bool) {
		if was := a.healthy.Swap(healthy); was || !healthy {
			return
		}
		select {
		case a.recovered <- struct{}{}:
		default:
		}
	}
}

func (a *alivePings) repeat(ctx context.Context, period time.Duration) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.recovered:
			ticker.Reset(period)
		case <-ticker.C:
		}
		if a.healthy.Load() {
			a.publisher.ping(func() { a.send(ctx) })
		}
	}
}

// send looks once more, since the ping may have waited. One that came after the end of
// the run would take its failure back.
func (a *alivePings) send(ctx context.Context) {
	if ctx.Err() != nil || !a.healthy.Load() {
		return
	}
	err := a.sender.PingAlive(ctx, a.run)
	if ctx.Err() == nil && !a.failing {
		a.publisher.direct.LogPingError(a.sender, a.run, err)
	}
	a.failing = err != nil
}
