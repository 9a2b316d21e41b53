package status

import (
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/network"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

const runDoctor = "svcplan doctor"

// account finds the due times and the accepted runs that neither a good run nor an intended skip accounts for.
func (e evidence) account(s *Service, view queue.View) {
	if !e.file.Service.Enabled || e.file.Service.Continuous() {
		return
	}
	e.addSilence(s, view.Timetable)
	if view.Stopped {
		return
	}
	e.addLapse(s)
	e.addNextRun(s, view)
	e.addLastChance(s)
	e.addOverdue(s, view)
	e.addUnstarted(s, view)
}

// addSilence holds the service to its success_within. Before its first good run, that counts from the install.
func (e evidence) addSilence(s *Service, table policy.Timetable) {
	limit, since, event := e.file.Service.SuccessWithin.Std(), e.summary.Totals.LastSuccess, "its last good run ended"
	if since.IsZero() {
		since, event = table.Since, "it has had no good run since it was installed"
	}
	// A success that a wrong clock has dated far ahead is no evidence either.
	if limit == 0 || e.now.Sub(since).Abs() <= limit {
		return
	}
	if begins := table.Begins(); begins.After(table.Since) && e.now.Sub(begins) <= limit {
		return // its schedule starts later
	}
	t := Trouble{Reason: NoSuccess, Action: s.command("trigger --wait"), Symptom: true}
	t.Why = fmt.Sprintf("%s at %s, and success_within is %s", event, clock(since), schedule.FormatDuration(limit))
	switch {
	case s.Metrics.Running > 0:
		t.Why, t.Action = t.Why+"; it has been running since "+clock(s.Since), s.command("restart")
	case s.State == Paused:
		t.Why, t.Action = t.Why+"; it is paused", s.command("resume")
	case s.State == Stopped:
		t.Why += "; it is stopped"
	case e.patient != nil:
		t.Why, t.Action = t.Why+"; "+e.waitForCondition(), showQueue
	case e.skipped() != "":
		t.Why, t.Action = t.Why+"; "+e.skipped(), s.command("history")
	}
	s.add(t)
}

func (e evidence) addLapse(s *Service) {
	t := Trouble{Action: s.command("trigger --wait")}
	switch lapse := e.summary.Policy.Lapse; lapse.Reason {
	case "":
		return
	case policy.Missed:
		t.Reason, t.Why = Missed, "it was due at "+clock(lapse.At)+", and nothing woke it within its catch_up_window"
	default:
		t.Reason, t.Why = CutShort, "its run of "+clock(lapse.At)+" was cut short by a shutdown or a signal"
	}
	if last := e.summary.Last; last != nil && last.Unintended && len(last.Args) > 0 {
		t.Why, t.Action = t.Why+"; it had arguments, which a new run needs too", s.command("history --json")
	}
	if s.Metrics.Running > 0 {
		t.Why, t.Action = t.Why+"; another run is in progress", s.command("logs --follow")
	} else if s.Metrics.Queued > 0 && e.file.Service.Reruns() {
		t.Why, t.Action = t.Why+"; another run is queued", showQueue
	}
	s.add(t)
}

// addLastChance finds the skip of a date that no other follows. Intended or not, nothing makes up for it.
func (e evidence) addLastChance(s *Service) {
	schedules := e.file.Service.Schedule
	recurs := func(s schema.Schedule) bool { return s.Type != schema.ScheduleAt }
	onlyDates := len(schedules) > 0 && !slices.ContainsFunc(schedules, recurs)
	hasMore := s.NextRun != nil || s.Metrics.Running+s.Metrics.Queued > 0 || s.State == Paused
	if !onlyDates || hasMore || !e.summary.SkippedLast() {
		return
	}
	if skip := e.summary.LastSkip; !skip.Due.IsZero() && skip.Reason != policy.Missed && !skip.Reason.Busy() {
		why := "its run of " + clock(skip.Due) + " was " + skip.Describe() + ", and it has no other due time"
		s.add(Trouble{Reason: Missed, Why: why, Action: s.command("trigger --wait")})
	}
}

func (e evidence) addOverdue(s *Service, view queue.View) {
	due, _ := view.Due(e.now, e.now)
	if intendedMiss := due != nil && due.Missed && !due.Persistent && due.At.Before(e.upSince); intendedMiss {
		return
	}
	s.awaitsRunner = due != nil && !e.alive
	missed := view.Timetable.Overdue(view.Ledger, e.now, view.Busy(e.now))
	if missed.IsZero() {
		return
	}
	why := "it was due at " + clock(missed) + ", and the scheduler did not wake it"
	if e.alive {
		why = "it was due at " + clock(missed) + ", and its runner is stuck, or waiting for an apply to end"
	}
	// As in the metrics file, a due time stays in the past until a runner has dealt with it.
	s.Overdue, s.Metrics.NextDue = true, missed
	s.add(Trouble{Reason: Overdue, Why: why, Action: runDoctor, Symptom: true})
}

// addUnstarted finds an accepted run that is free to start, and does not.
func (e evidence) addUnstarted(s *Service, view queue.View) {
	const runnerStart = 5 * time.Second
	isFree := func(entry store.Entry) bool { return view.Refusal(e.now, entry.Run.IgnoreBackoff) == nil }
	i := slices.IndexFunc(view.Runs, isFree)
	if i < 0 || s.Metrics.Running > 0 {
		return
	}
	run := &view.Runs[i].Run
	why := "a run has been queued since " + clock(run.QueuedAt)
	s.awaitsRunner = !e.alive
	switch {
	case !e.alive && e.now.Sub(run.QueuedAt).Abs() > runnerStart:
		why += ", and the scheduler has started no runner for it"
	case e.alive && e.isLeftWaiting(run, view.Runs):
		why += " with nothing to wait for, and its runner does not start it"
	default:
		return
	}
	s.add(Trouble{Reason: Stuck, Why: why, Action: runDoctor, Symptom: true})
}

// isLeftWaiting reports whether a runner has had ample time to start a run that waits for no other service.
func (e evidence) isLeftWaiting(run *store.Run, all []store.Entry) bool {
	svc := &e.file.Service
	related := len(svc.Requires) + len(svc.Wants) + len(svc.After) + len(svc.DependsOn)
	if related > 0 || svc.Concurrency.Lane != "" {
		return false
	}
	patience := 15*time.Second + time.Duration(len(svc.Secrets))*time.Minute // a command may take that long
	if run.Cause == store.ByWatch && !e.dir.Glance().Changing.IsZero() {
		return false
	}
	if svc.Condition != nil {
		patience += time.Minute + time.Duration(len(svc.Condition.Reachable))*network.ReachTimeout
	}
	freeSince := []time.Time{run.QueuedAt, run.NotBefore, e.summary.Policy.BackoffUntil, e.summary.CooldownEnd}
	if last := e.summary.Last; last != nil {
		freeSince = append(freeSince, last.EndedAt)
	}
	// A runner that waits for conditions stores a sign of life now and then.
	for _, entry := range all {
		if looked := entry.Patience.Looked; !looked.IsZero() {
			freeSince = append(freeSince, looked.Wall.Add(admit.LongestUnsaved+time.Minute))
		}
	}
	if skip := e.summary.LastSkip; skip != nil && skip.WaitedSeconds > 0 {
		freeSince = append(freeSince, skip.EndedAt)
	}
	return e.now.Sub(slices.MaxFunc(freeSince, time.Time.Compare)) > patience
}

func (e evidence) addNextRun(s *Service, view queue.View) {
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
	if next := view.Timetable.Next(view.Ledger, from, view.Busy(e.now)); !next.IsZero() {
		s.NextRun, s.Metrics.NextDue = &next, next
	}
}
