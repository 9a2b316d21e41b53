package status

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// evidence is what a service's state is judged from.
type evidence struct {
	file    *job.File
	dir     store.Dir
	alive   bool
	summary store.Summary
	now     time.Time
	// upSince is when the project's queue unit saw the machine start. It was off for a while before.
	upSince time.Time
	// fullLane says which daemons leave a waiting run no place, if any do.
	fullLane string
	// patient is the run that waits for its conditions, if one does.
	patient *store.Run
}

const (
	showQueue = "svcplan queue"
	// longestWait is for how long a daemon may wait for another service, or for a place in its lane.
	longestWait = time.Hour
)

func clock(t time.Time) string { return t.Local().Format(time.DateTime) }

// well is the reason of a state that is no trouble.
const well Reason = ""

// set gives the state, why it is trouble, its explanation, and the command that helps, if one does.
func (s *Service) set(state State, reason Reason, why, action string) {
	s.State, s.Why, s.Action = state, why, action
	if reason != well {
		noRunner := reason == Stuck || reason == Down
		s.add(Trouble{Reason: reason, Why: why, Action: cmp.Or(action, s.command("logs")), Symptom: noRunner})
	}
}

// when returns the reason if it applies.
func when(applies bool, reason Reason) Reason {
	if applies {
		return reason
	}
	return well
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
			daemon.Inputs = store.Inputs{} // with them, a weak password in an env file could be guessed
			s.Daemon = &daemon
		}
	}

	running := s.Metrics.Running > 0
	backingOff := s.Backoff != nil && !running
	switch {
	case running && !e.alive:
		const why = "its runner died during a run, which the next runner will record as lost"
		s.set(RunningStale, Stuck, why, s.command("restart"))
	case !svc.Enabled && !running:
		s.set(Disabled, well, "the configuration disables it", "")
	case e.dir.Stopped():
		s.set(Stopped, well, "it is stopped on purpose", s.command("start"))
	case s.PausedReason != nil:
		s.set(Paused, Held, "paused: "+*s.PausedReason, s.command("resume"))
	case svc.Continuous() && !backingOff:
		e.judgeDaemon(s)
	case running:
		overrun := e.overrunning(s.Since)
		s.set(Running, when(state.Failures > 0, Failing), cmp.Or(e.failure(), overrun), s.command("logs --follow"))
		s.Skipping = overrun != ""
	case breaker == policy.HalfOpen:
		const why = "the circuit breaker has cooled down: good runs will close it, and one failure opens it again"
		s.set(HalfOpen, Failing, why, s.command("trigger --wait"))
	case e.fullLane != "":
		s.set(Queued, Stuck, e.fullLane, showQueue)
	case e.patient != nil && (s.Backoff == nil || e.patient.IgnoreBackoff):
		s.set(Queued, when(state.Failures > 0, Failing), e.waitForCondition(), showQueue)
		s.WaitsFor, s.Skipping = e.patient.WaitsFor, e.summary.SkippedLast()
	case s.Metrics.Queued > 0 && s.Backoff == nil:
		const why = "a run is waiting for its turn, its dependencies or its jitter"
		s.set(Queued, when(state.Failures > 0, Failing), why, showQueue)
	case s.Backoff != nil:
		why := e.failure() + "; runs are skipped until " + clock(s.Backoff.Until)
		if s.Metrics.Queued > 0 {
			why += ", and those in the queue wait"
		}
		s.set(Backoff, Failing, why, s.command("trigger --wait --ignore-backoff"))
	case state.Failures > 0:
		s.set(Failed, Failing, e.failure(), s.command("logs"))
	case s.LastRun != nil && s.LastRun.Outcome == store.Degraded:
		s.set(Degraded, well, s.LastRun.Detail, s.command("logs"))
	case e.skipped() != "":
		s.set(Idle, well, e.skipped(), s.command("history"))
		s.Skipping = true
	default:
		s.set(Idle, well, disabledTimers(e.file), "")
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

// waitForCondition says what the patient run waits for, after any failure, which is the greater news.
func (e evidence) waitForCondition() string {
	limit := schedule.FormatDuration(e.file.Service.ConditionWait())
	requested := clock(e.patient.RequestedAt())
	why := fmt.Sprintf("its run of %s waits up to %s for a condition: %s", requested, limit, e.patient.WaitsFor)
	if failure := e.failure(); failure != "" {
		return failure + "; " + why
	}
	return why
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
		s.set(Stopped, well, daemon.Detail, s.command("start"))
	case phase == store.PhaseEnded:
		s.set(Failed, Failing, daemon.Detail, s.command("start"))
	case !e.alive:
		s.set(Stopped, Down, "it should be running, and has no runner", s.command("start"))
	case phase == store.PhaseUp:
		s.set(Running, well, "", "")
	case s.Failures == 0 && exitsAtOnce(s.RecentRuns) && phase != store.PhaseHeld:
		const why = "it exits with status 0 as soon as it starts; a daemon must stay in the foreground"
		s.set(Backoff, Down, why, s.command("logs"))
	case phase == store.PhaseStarting:
		s.set(Running, when(s.Failures > 0, Failing), "it is starting, and not up yet", s.command("logs --follow"))
	case phase == store.PhaseUnhealthy:
		s.set(Degraded, Unhealthy, "its health check fails: "+daemon.Detail, s.command("restart"))
	case phase == store.PhaseRestarting:
		s.set(Backoff, when(daemon.Reason != "", Failing), daemon.Detail, s.command("logs"))
	case e.fullLane != "":
		s.set(Queued, Stuck, e.fullLane, showQueue)
	case phase == store.PhaseHeld:
		why := fmt.Sprintf("it cannot start yet (%s): %s", daemon.Reason, daemon.Detail)
		s.set(Queued, when(daemon.Reason != policy.Condition, Down), why, "")
		s.Skipping = daemon.Reason == policy.Condition
	case e.now.Sub(daemon.Changed) > longestWait:
		s.set(Queued, Down, "it has not started since "+clock(daemon.Changed)+": "+daemon.Detail, showQueue)
	default:
		s.set(Queued, well, cmp.Or(daemon.Detail, "it is about to start"), "")
	}
}

// exitsAtOnce reports whether a daemon's latest lives have all ended well, and before it counted as up.
func exitsAtOnce(recent []*store.Run) bool {
	const inARow = 3
	wasUpOrFailed := func(run *store.Run) bool {
		forked := run.Outcome == store.Success && run.Detail != "" // its run lasts until what it left is ended
		return run.Seconds >= 1 && !forked || !run.Outcome.Good()
	}
	return len(recent) >= inARow && !slices.ContainsFunc(recent[:inARow], wasUpOrFailed)
}
