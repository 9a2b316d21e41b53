package runner

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// supervisor is the runner of a daemon. Each life of its process is one run.
type supervisor struct {
	*runner
	state    store.DaemonState
	restarts policy.Restarts
	// refusals counts the starts in a row that were refused.
	refusals int
}

const forever = 100 * 365 * 24 * time.Hour

// supervise keeps a daemon's process alive until ctx ends or it is not to be restarted.
func (r *runner) supervise(ctx context.Context) {
	s := &supervisor{runner: r, state: store.DaemonState{Boot: lastBoot().ID}}
	r.Warn(r.dir.SetWakeRequested(false)) // left from when it was a job
	if !s.shouldRun(ctx) {
		return
	}
	s.setPhase(store.PhaseWaiting, "", "")
	r.recover(ctx)
	leftover := policy.Refuse(policy.Stopped, "its runner was stopped")
	r.Warn(r.Drain(r.ref, store.Cancelled, leftover))

	for s.shouldRun(ctx) {
		pause := s.runOnce(ctx)
		// systemd shows a failure and leaves the unit down. Elsewhere, and after a
		// good end, the runner stays, or it would be started again or seen as drift.
		if pause == forever && r.last.Outcome == store.Failed && r.file.Backend == "systemd" {
			return
		}
		s.idle(ctx, pause)
	}
	r.Warn(r.Drain(r.ref, store.Cancelled, leftover))
	s.setPhase(store.PhaseDown, "", "")
	r.last = nil // to be stopped is no failure
}

func (s *supervisor) shouldRun(ctx context.Context) bool {
	return ctx.Err() == nil && s.reloadJob() && s.file.Service.Continuous() && s.file.Service.Enabled && !s.dir.Stopped()
}

func (s *supervisor) setPhase(phase store.Phase, reason policy.Reason, detail string) {
	s.state.Phase, s.state.Changed, s.state.Reason, s.state.Detail = phase, time.Now(), reason, detail
	s.Warn(s.dir.SaveDaemon(s.state))
}

// runOnce starts the process and sees it to its end. It returns the wait before the next try.
func (s *supervisor) runOnce(ctx context.Context) time.Duration {
	err := s.start(ctx)
	if refusal, ok := errors.AsType[*policy.Refusal](err); ok {
		s.setPhase(store.PhaseHeld, refusal.Reason, refusal.Detail)
		s.refusals++
		if refusal.Reason == policy.Dependency || refusal.Reason == policy.Condition || refusal.Reason == policy.Conflict {
			return min(max(policy.RestartDelay(&s.file.Service, s.refusals), time.Second), policy.StableTime)
		}
		return time.Second
	} else if err != nil {
		return 0
	}
	s.refusals = 0
	run := s.watch(ctx, s.active[0])
	if run.Outcome == store.Cancelled {
		return 0
	}

	svc, ending := &s.file.Service, "it exited with status 0"
	if !run.Outcome.Good() {
		ending = run.Detail
	}
	delay, allowed := s.restarts.After(svc, run.EndedAt.Sub(run.StartedAt))
	switch restart := svc.Lifecycle.Restart; {
	case run.Reason == policy.Unhealthy && svc.Health != nil && svc.Health.OnUnhealthy == "kill":
	case run.Reason != policy.Unhealthy && (restart == "never" || restart == "on-failure" && run.Outcome.Good()):
	case !allowed:
		ending += fmt.Sprintf("; gave up at max_restarts (%d)", svc.Lifecycle.MaxRestarts)
	default:
		s.state.Restarts++
		s.setPhase(store.PhaseRestarting, run.Reason, ending+"; restarting in "+schedule.FormatDuration(delay))
		return delay
	}
	s.setPhase(store.PhaseEnded, run.Reason, ending)
	return forever
}

// start returns what [runner.admit] does, once that is not a wait.
func (s *supervisor) start(ctx context.Context) error {
	if refusal := s.CheckAllowed(s.file, false); refusal != nil && s.state.Phase == store.PhaseHeld && s.state.Detail == refusal.Detail {
		return refusal // it is on record already
	}
	s.own = nil
	s.enqueue(queue.NewRun(s.file, store.Request{Cause: store.BySupervisor}))
	err := store.ErrGone
	for poll := (poller{}); len(s.own) > 0 && s.shouldRun(ctx); sleep(ctx, poll.next()) {
		err = s.admit(ctx, s.own[0])
		what, waiting := errors.AsType[waitError](err)
		if !waiting {
			break
		}
		if s.state.Phase != store.PhaseWaiting || s.state.Detail != what.Error() {
			s.setPhase(store.PhaseWaiting, "", what.Error())
		}
	}
	return err
}

// watch follows the process until it ends. It sets no timer but one, so an idle daemon costs nothing.
func (s *supervisor) watch(ctx context.Context, l *activeRun) *store.Run {
	s.state.Started, s.state.PID = l.run.StartedAt, 0
	s.setPhase(store.PhaseStarting, "", "")
	stable := time.After(policy.StableTime)
	for {
		select {
		case s.state.PID = <-l.pid:
			s.Warn(s.dir.SaveDaemon(s.state))
		case err := <-l.health:
			if err != nil {
				s.setPhase(store.PhaseUnhealthy, policy.Unhealthy, l.env.Mask(err.Error()))
				continue
			}
			s.setPhase(store.PhaseUp, "", "")
			s.Warn(s.Store.UpdateSummary(s.ref, func(summary *store.Summary) { queue.NoteJobFile(l.file, summary) }))
			s.Warn(report.WriteMetrics(s.State, s.Store, l.file.MetricsFile))
			s.releaseMemory()
		case <-stable:
			s.resetFailures(l)
			s.releaseMemory()
		case <-s.ended:
			s.dir.TakeKick() // one that came while the process lived asks for nothing more
			s.finish(ctx, l)
			return l.run
		}
	}
}

// resetFailures counts a stable minute as a good run.
func (s *supervisor) resetFailures(l *activeRun) {
	var notice report.Notice
	s.Warn(s.Store.UpdateSummary(s.ref, func(summary *store.Summary) {
		summary.Policy = policy.State{Pause: summary.Policy.Pause}
		notice.Events = queue.MarkHealthy(l.file, summary)
	}))
	s.Warn(report.WriteMetrics(s.State, s.Store, l.file.MetricsFile))
	s.outbox.send(func(ctx context.Context) { s.Notify(ctx, l.file, l.env, notice) })
}

// releaseMemory gives back what the runner will not need for days.
func (s *supervisor) releaseMemory() {
	s.Store.Close()
	debug.FreeOSMemory()
}

// idle waits, but no longer than until somebody asks for a start or a stop.
func (s *supervisor) idle(ctx context.Context, pause time.Duration) {
	for deadline := time.Now().Add(pause); time.Now().Before(deadline); {
		if !sleep(ctx, min(time.Until(deadline), 500*time.Millisecond)) || !s.shouldRun(ctx) {
			return
		}
		if s.dir.TakeKick() {
			if pause == forever {
				s.restarts, s.last = 0, nil
			}
			return
		}
	}
}
