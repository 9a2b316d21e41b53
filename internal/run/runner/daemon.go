package runner

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/policy"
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
	sources  sources
}

// forever is the wait of a daemon that is not to be restarted.
const forever = 100 * 365 * 24 * time.Hour

// supervise keeps a daemon's process alive until ctx ends or it is not to be restarted.
func (r *runner) supervise(ctx context.Context) {
	s := &supervisor{runner: r, state: store.DaemonState{Boot: r.Clock.Now().Boot}}
	s.sources = sources{Queue: r.Queue, saved: r.dir.Glance()}
	r.Warn(r.dir.SetWakeRequested(false)) // left from when it was a job
	if !s.shouldRun(ctx) {
		s.cancelWaiting(ctx)
		return
	}
	s.setPhase(store.PhaseWaiting, "", "")
	s.cancelWaiting(ctx)

	for s.shouldRun(ctx) {
		pause := s.runOnce(ctx)
		// In every other case the runner stays, or it would be started again or seen as drift.
		gaveUp := pause == forever && len(s.file.Service.Lifecycle.RestartOn.All()) == 0
		if gaveUp && r.lastFailed() && s.schedulerReportsFailure() {
			r.drain(ctx)
			return
		}
		s.idle(ctx, pause)
	}
	r.drain(ctx)
	s.cancelWaiting(context.WithoutCancel(ctx))
	s.setPhase(store.PhaseDown, "", "")
	r.last = nil // to be stopped is no failure
}

// cancelWaiting ends the runs that an earlier runner, or this one, has left waiting.
func (s *supervisor) cancelWaiting(ctx context.Context) {
	snapshot, behind := s.snapshot()
	leftover := store.ResultOf(store.Cancelled, policy.Refuse(policy.Stopped, "its runner was stopped"))
	for _, entry := range snapshot.Self.Runs {
		if entry.Run.Waiting() {
			entry.Run.End(leftover, snapshot.Now.Wall)
			s.put(entry)
		}
	}
	if behind || s.unsaved {
		s.sync(ctx, true)
	}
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
	configured := !s.removed && s.isDaemon() && s.file.Service.Enabled
	return configured && !s.dir.Stopped()
}

func (s *supervisor) setPhase(phase store.Phase, reason policy.Reason, detail string) {
	s.state.Phase, s.state.Changed = phase, s.Clock.Now().Wall
	s.state.Reason, s.state.Detail = reason, detail
	s.Warn(s.dir.SaveDaemon(s.state))
	s.workers.ShowStatus(strings.TrimSuffix(string(phase)+": "+detail, ": "))
}

// runOnce starts the process and sees it to its end. It returns the wait before the next try.
func (s *supervisor) runOnce(ctx context.Context) time.Duration {
	if changed := s.sources.read(ctx, s.file); changed {
		s.restarts = 0
	}
	if refusal := s.admit(ctx); refusal != nil {
		return s.afterRefusal(refusal)
	} else if s.active == 0 {
		return 0
	}
	s.refusals = 0
	s.watch(ctx)
	if s.last.Outcome == store.Cancelled {
		return 0
	}
	return s.afterExit(s.last)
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
	detail := run.Detail
	if detail == "" {
		detail = fmt.Sprintf("it exited with status %d", *cmp.Or(run.ExitCode, new(0)))
	}
	delay, allowed := s.restarts.After(svc, time.Duration(run.Seconds*float64(time.Second)))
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

// admit takes a new run until it has started, was refused, or is no longer wanted.
func (s *supervisor) admit(ctx context.Context) *policy.Refusal {
	snapshot, _ := s.snapshot()
	refusal := snapshot.Self.Refusal(snapshot.Now.Wall, false)
	if refusal != nil && s.inPhase(store.PhaseHeld, refusal.Detail) {
		return refusal // it is on record already
	}
	s.lastSkip = nil
	s.enqueue(store.Request{Cause: store.BySupervisor})
	for polls := 0; s.shouldRun(ctx); polls++ {
		wait, _ := s.advance(ctx)
		switch detail := "waiting for " + wait.For; {
		case s.active > 0:
			return nil
		case s.lastSkip != nil:
			return &policy.Refusal{Reason: s.lastSkip.Reason, Detail: s.lastSkip.Detail}
		case wait.For == "": // it was cancelled
			return nil
		case wait.Unmet != "": // that may take hours, for which no apply should wait
			if detail += ", which waits for a condition: " + wait.Unmet; !s.inPhase(store.PhaseHeld, detail) {
				s.setPhase(store.PhaseHeld, policy.Condition, detail)
			}
		case s.inPhase(store.PhaseWaiting, detail):
		case len(wait.Awaited) > 0:
			s.setPhase(store.PhaseWaiting, policy.Dependency, detail)
		default:
			s.setPhase(store.PhaseWaiting, "", detail)
		}
		s.handle(ctx, s.workers.Wait(ctx, poll.Pause(polls)))
		if s.sources.untilLook() <= 0 { // what changes during a wait asks for no restart
			s.sources.read(ctx, s.file)
		}
	}
	return nil
}

func (s *supervisor) inPhase(phase store.Phase, detail string) bool {
	return s.state.Phase == phase && s.state.Detail == detail
}

// idle waits, but no longer than until somebody asks for a start or a stop.
func (s *supervisor) idle(ctx context.Context, pause time.Duration) {
	for began := s.Clock.Now(); s.Clock.Now().Since(began) < pause; {
		s.Clock.Sleep(ctx, min(pause-s.Clock.Now().Since(began), 500*time.Millisecond))
		if s.storeTrouble.mayRetry(s.Clock.Now()) {
			s.sync(ctx, true)
		}
		if !s.shouldRun(ctx) {
			return
		}
		if s.sources.changed(ctx) != "" {
			s.restarts = 0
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
