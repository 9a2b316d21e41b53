package status

import (
	"cmp"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// evidence is what a service's state is judged from.
type evidence struct {
	file    *job.File
	dir     store.Dir
	alive   bool
	summary store.Summary
	now     time.Time
	// fullLane says which daemons leave a waiting run no place, if any do.
	fullLane string
}

func clock(t time.Time) string { return t.Local().Format(time.DateTime) }

// set gives the state, its explanation, and the subcommand that helps, if one does.
func (s *Service) set(state State, trouble bool, why, verb string) {
	s.State, s.Trouble, s.Why, s.Action = state, trouble, why, ""
	if verb != "" {
		s.Action = "svcplan " + verb + " " + s.name
	}
}

func (e evidence) judge(s *Service) {
	svc, state := &e.file.Service, e.summary.Policy
	breaker := state.Breaker(svc, e.now)
	if state.Pause != nil {
		s.PausedReason = &state.Pause.Reason
	} else if breaker == policy.Open {
		s.PausedReason = new(state.WhyOpen() + ", and lets a run through after " + clock(state.CooldownEnd(svc)))
	}
	if svc.Continuous() {
		if daemon := e.dir.Daemon(); daemon.Phase != "" {
			s.Daemon = &daemon
		}
	}

	running := s.Metrics.Running > 0
	backingOff := s.Backoff != nil && !running
	switch {
	case running && !e.alive:
		s.set(RunningStale, true, "its runner died during a run, which the next runner will record as lost", "restart")
	case !svc.Enabled && !running:
		s.set(Disabled, false, "the configuration disables it", "")
	case e.dir.Stopped():
		s.set(Stopped, false, "it is stopped on purpose", "start")
	case s.PausedReason != nil:
		s.set(Paused, true, "paused: "+*s.PausedReason, "resume")
	case svc.Continuous() && !backingOff:
		e.judgeDaemon(s)
	case running:
		overrun := e.overrunning(s.Since)
		s.set(Running, state.Failures > 0, cmp.Or(e.failure(), overrun), "logs --follow")
		s.Skipping = overrun != ""
	case breaker == policy.HalfOpen:
		const why = "the circuit breaker has cooled down: good runs will close it, and one failure opens it again"
		s.set(HalfOpen, true, why, "trigger --wait")
	case e.fullLane != "":
		s.set(Queued, true, e.fullLane, "")
		s.Action = "svcplan queue"
	case s.Metrics.Queued > 0 && s.Backoff == nil:
		s.set(Queued, state.Failures > 0, "a run is waiting for its turn, its dependencies or its jitter", "")
		s.Action = "svcplan queue"
	case s.Backoff != nil:
		why := e.failure() + "; runs are skipped until " + clock(s.Backoff.Until)
		if s.Metrics.Queued > 0 {
			why += ", and those in the queue wait"
		}
		s.set(Backoff, true, why, "trigger --wait --ignore-backoff")
	case state.Failures > 0:
		s.set(Failed, true, e.failure(), "logs")
	case s.LastRun != nil && s.LastRun.Outcome == store.Degraded:
		s.set(Degraded, false, s.LastRun.Detail, "logs")
	case e.skipped() != "":
		s.set(Idle, false, e.skipped(), "history")
		s.Skipping = true
	default:
		s.set(Idle, false, "", "")
	}
}

// failure describes the failures in a row, if there are any.
func (e evidence) failure() string {
	n, last := e.summary.Policy.Failures, e.summary.Last
	switch {
	case n == 0:
		return ""
	case last == nil || last.Outcome != store.Failed:
		return "its last run to finish failed"
	case n == 1:
		return "its last run failed: " + last.Detail
	}
	return fmt.Sprintf("its last %d runs failed: %s", n, last.Detail)
}

// skipped says why the service has not run since its last due time, if it has not.
func (e evidence) skipped() string {
	if !e.summary.SkippedLast() {
		return ""
	}
	return "its last run was " + e.summary.LastSkip.Describe()
}

// overrunning describes a run that has lasted so long that a later one was skipped, or returns "".
func (e evidence) overrunning(since time.Time) string {
	skip := e.summary.LastSkip
	skippedAsBusy := skip != nil && skip.Reason.Busy()
	if !skippedAsBusy || !e.summary.SkippedLast() || skip.EndedAt.Before(since) {
		return ""
	}
	return "it has been running since " + clock(since) + ", so later runs are being skipped"
}

func (e evidence) judgeDaemon(s *Service) {
	daemon := e.dir.Daemon()
	switch phase := daemon.Phase; {
	case phase == store.PhaseEnded && daemon.Reason == "":
		s.set(Stopped, false, daemon.Detail, "start")
	case phase == store.PhaseEnded:
		s.set(Failed, true, daemon.Detail, "start")
	case !e.alive:
		s.set(Stopped, true, "it should be running, and has no runner", "start")
	case phase == store.PhaseUp:
		s.set(Running, false, "", "")
	case phase == store.PhaseStarting:
		s.set(Running, s.Failures > 0, "it is starting, and not up yet", "logs --follow")
	case phase == store.PhaseUnhealthy:
		s.set(Degraded, true, "its health check fails: "+daemon.Detail, "restart")
	case phase == store.PhaseRestarting:
		s.set(Backoff, daemon.Reason != "", daemon.Detail, "logs")
	case e.fullLane != "":
		s.set(Queued, true, e.fullLane, "")
	case phase == store.PhaseHeld:
		why := fmt.Sprintf("it cannot start yet (%s): %s", daemon.Reason, daemon.Detail)
		s.set(Queued, daemon.Reason != policy.Condition, why, "")
	default:
		s.set(Queued, false, cmp.Or(daemon.Detail, "it is about to start"), "")
	}
}

// addNextRun adds the next run, and whether one is overdue.
func (e evidence) addNextRun(s *Service, view queue.View) {
	if !e.file.Service.Enabled || s.State == Stopped {
		return
	}
	table, ledger, busy := view.Timetable, view.Ledger, view.Busy(e.now)
	if missed := table.Overdue(ledger, e.now, busy); !missed.IsZero() {
		s.Overdue, s.Trouble = true, true
		s.Action = "svcplan doctor"
		s.Why = "it was due at " + clock(missed) + ", and the scheduler did not wake it"
		if e.alive {
			s.Why = "it was due at " + clock(missed) + ", and its runner is stuck, or waiting for an apply to end"
		}
	}
	state, from := e.summary.Policy, e.now
	if state.Pause != nil {
		return
	}
	if s.Backoff != nil {
		from = s.Backoff.Until.Add(-time.Nanosecond)
	}
	if state.Breaker(&e.file.Service, from) == policy.Open {
		from = state.CooldownEnd(&e.file.Service)
	}
	if next := table.Next(ledger, from, busy); !next.IsZero() {
		s.NextRun = &next
	}
}
