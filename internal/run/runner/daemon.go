package runner

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// supervisor is the runner of a daemon. Each life of its process is one run.
type supervisor struct {
	*runner
	state    store.DaemonState
	restarts policy.Restarts
	// refusals counts the starts in a row that were refused.
	refusals int
}

// forever is the wait of a daemon that is not to be restarted.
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
		// In every other case the runner stays, or it would be started again or seen as drift.
		if pause == forever && r.lastFailed() && s.schedulerReportsFailure() {
			return
		}
		s.idle(ctx, pause)
	}
	r.Warn(r.Drain(r.ref, store.Cancelled, leftover))
	s.setPhase(store.PhaseDown, "", "")
	r.last = nil // to be stopped is no failure
}

func (s *supervisor) schedulerReportsFailure() bool {
	reporter, ok := s.Backend.(backends.FailureReporter)
	return ok && reporter.ReportsFailure()
}

// shouldRun reports whether the daemon is to be up, by its job file as that is now.
func (s *supervisor) shouldRun(ctx context.Context) bool {
	if ctx.Err() != nil {
		return false
	}
	s.reloadJob()
	configured := !s.removed() && s.isDaemon() && s.file.Service.Enabled
	return configured && !s.dir.Stopped()
}

func (s *supervisor) setPhase(phase store.Phase, reason policy.Reason, detail string) {
	s.state.Phase, s.state.Changed = phase, time.Now()
	s.state.Reason, s.state.Detail = reason, detail
	s.Warn(s.dir.SaveDaemon(s.state))
}

// runOnce starts the process and sees it to its end. It returns the wait before the next try.
func (s *supervisor) runOnce(ctx context.Context) time.Duration {
	err := s.start(ctx)
	if refusal, ok := errors.AsType[*policy.Refusal](err); ok {
		return s.afterRefusal(refusal)
	} else if err != nil {
		return 0
	}
	s.refusals = 0
	run := s.watch(ctx, s.active[0])
	if run.Outcome == store.Cancelled {
		return 0
	}
	return s.afterExit(run)
}

// afterRefusal returns the wait before a start that was refused is tried again.
func (s *supervisor) afterRefusal(refusal *policy.Refusal) time.Duration {
	s.setPhase(store.PhaseHeld, refusal.Reason, refusal.Detail)
	s.refusals++
	switch refusal.Reason {
	case policy.Dependency, policy.Condition, policy.Conflict:
		delay := policy.RestartDelay(&s.file.Service, s.refusals)
		return min(max(delay, time.Second), policy.StableTime)
	}
	return time.Second
}

// afterExit returns the wait before a process that has ended is started again.
func (s *supervisor) afterExit(run *store.Run) time.Duration {
	svc := &s.file.Service
	detail := "it exited with status 0"
	if !run.Outcome.Good() {
		detail = run.Detail
	}
	delay, allowed := s.restarts.After(svc, run.EndedAt.Sub(run.StartedAt))
	switch {
	case !wantsRestart(svc, run):
	case !allowed:
		detail += fmt.Sprintf("; gave up at max_restarts (%d)", svc.Lifecycle.MaxRestarts)
	default:
		s.state.Restarts++
		s.setPhase(store.PhaseRestarting, run.Reason, detail+"; restarting in "+schedule.FormatDuration(delay))
		return delay
	}
	s.setPhase(store.PhaseEnded, run.Reason, detail)
	return forever
}

// wantsRestart reports whether the configuration asks for a restart after run.
func wantsRestart(svc *schema.Service, run *store.Run) bool {
	if run.Reason == policy.Unhealthy {
		return svc.Health == nil || svc.Health.OnUnhealthy != schema.OnUnhealthyKill
	}
	switch svc.Lifecycle.Restart {
	case schema.RestartNever:
		return false
	case schema.RestartOnFailure:
		return !run.Outcome.Good()
	}
	return true
}

// start admits a new run, and returns what [runner.admit] does once that is not a wait.
func (s *supervisor) start(ctx context.Context) error {
	refusal := s.CheckAllowed(s.file, false)
	if refusal != nil && s.inPhase(store.PhaseHeld, refusal.Detail) {
		return refusal // it is on record already
	}
	s.own = nil
	s.enqueue(queue.NewRun(s.file, store.Request{Cause: store.BySupervisor}))
	err := store.ErrGone
	for range poll.Tries(ctx) {
		if len(s.own) == 0 || !s.shouldRun(ctx) {
			break
		}
		err = s.admit(ctx, s.own[0])
		if !isWait(err) {
			break
		}
		if !s.inPhase(store.PhaseWaiting, err.Error()) {
			s.setPhase(store.PhaseWaiting, "", err.Error())
		}
	}
	return err
}

func (s *supervisor) inPhase(phase store.Phase, detail string) bool {
	return s.state.Phase == phase && s.state.Detail == detail
}

// watch follows the process until it ends. It does not poll, so an idle daemon costs nothing.
func (s *supervisor) watch(ctx context.Context, active *activeRun) *store.Run {
	s.state.Started, s.state.PID = active.run.StartedAt, 0
	s.setPhase(store.PhaseStarting, "", "")
	stable := time.After(policy.StableTime)
	for {
		select {
		case s.state.PID = <-active.pid:
			s.Warn(s.dir.SaveDaemon(s.state))
		case err := <-active.health:
			if err != nil {
				s.setPhase(store.PhaseUnhealthy, policy.Unhealthy, active.env.Mask(err.Error()))
				continue
			}
			s.setPhase(store.PhaseUp, "", "")
			s.updateSummary(active, func(summary *store.Summary) { queue.NoteJobFile(active.file, summary) })
			s.releaseMemory()
		case <-stable:
			s.resetFailures(active)
			s.releaseMemory()
		case <-s.ended:
			s.dir.TakeKick() // one that came while the process lived asks for nothing more
			s.finish(ctx, active)
			return active.run
		}
	}
}

// resetFailures counts a stable minute as a good run.
func (s *supervisor) resetFailures(active *activeRun) {
	var notice report.Notice
	s.updateSummary(active, func(summary *store.Summary) {
		summary.Policy = policy.State{Pause: summary.Policy.Pause}
		notice.Events = queue.MarkHealthy(active.file, summary)
	})
	s.outbox.send(func(ctx context.Context) { s.Notify(ctx, active.file, active.env, notice) })
}

// updateSummary changes the daemon's summary, and brings the metrics file up to date.
func (s *supervisor) updateSummary(active *activeRun, update func(*store.Summary)) {
	s.Warn(s.Store.UpdateSummary(s.ref, update))
	s.Warn(report.WriteMetrics(s.State, s.Store, active.file.MetricsFile))
}

// releaseMemory gives back what the runner will not need for days.
func (s *supervisor) releaseMemory() {
	s.Store.Close()
	debug.FreeOSMemory()
}

// idle waits, but no longer than until somebody asks for a start or a stop.
func (s *supervisor) idle(ctx context.Context, pause time.Duration) {
	for deadline := time.Now().Add(pause); time.Now().Before(deadline); {
		backoff.Sleep(ctx, min(time.Until(deadline), 500*time.Millisecond))
		if !s.shouldRun(ctx) {
			return
		}
		if kicked := s.dir.TakeKick(); kicked {
			if pause == forever {
				s.restarts, s.last = 0, nil
			}
			return
		}
	}
}
