package admit

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// LongestUnsaved is how far the stored [store.Patience] of a run may be behind its runner's.
const LongestUnsaved = 5 * time.Minute

// Patient returns the oldest run that waits for its conditions, or nil.
func (s *Service) Patient() *store.Run {
	for i := range s.Runs {
		if run := &s.Runs[i].Run; run.WaitsFor != "" {
			return run
		}
	}
	return nil
}

// awaitConditions is for a run that waits for its conditions. No other guard counts until they
// hold, or a conflict at any moment of a long wait would end it.
func (s *Snapshot) awaitConditions(entry store.Entry) Step {
	if s.Check.Run != entry.Key() {
		if left := s.lookPause(entry.Patience) - s.Now.Since(entry.Patience.Looked); left > 0 {
			return Wait{For: "its conditions", NextLook: left}
		}
	}
	if step := s.conditions(entry); step != nil {
		return step
	}
	entry.Run.WaitsFor = ""
	return Update{entry}
}

// lookPause is the time between two looks at the conditions: short at first, and longer where a look costs more.
func (s *Snapshot) lookPause(p store.Patience) time.Duration {
	c, longest := s.service().Condition, 5*time.Second
	if c == nil {
		return 0
	}
	if len(c.Reachable) > 0 || !c.Command.IsZero() || s.hasSlowSecret() {
		longest = 30 * time.Second
	}
	return min(max(p.Waited/10, 500*time.Millisecond), longest, max(c.Wait.Std()-p.Waited, 0))
}

// unmet returns what becomes of a run whose conditions were just found not to hold.
func (s *Snapshot) unmet(entry store.Entry) Step {
	limit := s.service().ConditionWait()
	if limit == 0 {
		return s.skip(entry, s.Check.Refusal)
	}
	before := entry
	entry.Patience = s.counted(&entry)
	if entry.Patience.Waited >= limit {
		return s.giveUp(entry)
	}
	entry.Run.WaitsFor, entry.Ready = s.Check.Refusal.Detail, false
	entry.YieldSince, entry.YieldTo = policy.Instant{}, 0

	period := max(min(limit/20, LongestUnsaved), 1)
	looked := before.Patience.Looked
	samePeriod := looked.Boot == s.Now.Boot && looked.Uptime/period == s.Now.Uptime/period
	sameCondition := before.Run.WaitsFor == entry.Run.WaitsFor
	return Hold{Entry: entry, Begins: before.Run.WaitsFor == "", Save: !samePeriod || !sameCondition}
}

// counted returns a run's patience after the look that has just ended. A gap that is longer than
// the runner's own pause does not count: the machine was asleep or off, or the service was held.
func (s *Snapshot) counted(entry *store.Entry) store.Patience {
	const slack, longestLook = time.Second, time.Minute
	p := entry.Patience
	passed := min(s.Now.Since(s.Check.Began), longestLook)
	if entry.Run.WaitsFor != "" {
		passed += min(s.Check.Began.Since(p.Looked), s.lookPause(p)+slack)
	}
	p.Looked = s.Now
	p.Waited = max(p.Waited+passed, s.waitedInLine(&entry.Run))
	if !p.LaterDue.IsZero() {
		p.LaterWaited += passed
	}
	return p
}

// waitedInLine returns for how long a run is sure to have waited behind one that has given up.
// Without it, the tenth run in the queue would wait ten times as long.
func (s *Snapshot) waitedInLine(run *store.Run) time.Duration {
	ahead := s.Self.Summary.LastSkip
	if !s.Self.Summary.SkippedLast() || !ahead.EndedAt.After(run.QueuedAt) {
		return 0
	}
	return max(ahead.Waited()-run.QueuedAt.Sub(ahead.QueuedAt).Abs(), 0)
}

// giveUp skips a run whose wait is over. If it stood for a later due time too, that gets the rest of its own.
func (s *Snapshot) giveUp(entry store.Entry) Step {
	p, limit := entry.Patience, s.service().ConditionWait()
	unmet := s.Check.Refusal.Detail
	why := policy.Refuse(policy.Condition, "%s, after a wait of %s", unmet, schedule.FormatDuration(limit))
	skip := s.skip(entry, why)
	skip.Entry.Run.WaitedSeconds = limit.Seconds()
	if p.LaterDue.IsZero() || p.LaterWaited >= limit {
		return skip
	}
	next := s.Self.NewEntry(store.Request{Cause: store.BySchedule, Due: p.LaterDue}, s.Now.Wall)
	next.Run.WaitsFor = unmet
	next.Patience = store.Patience{Waited: p.LaterWaited, Looked: s.Now}
	return Relay{Skipped: skip.Entry, Next: next}
}

// standIn returns the scheduled run that a new due time joins, since it is held up by the conditions, or nil.
// So a night offline ends in one run, whatever if_running says.
func (s *Snapshot) standIn(due *policy.Due) *store.Entry {
	scheduled := func(entry store.Entry) bool { return entry.Run.Waiting() && entry.Run.Cause == store.BySchedule }
	i := slices.IndexFunc(s.Self.Runs, scheduled)
	refused := due.Missed || s.Self.Refusal(s.Now.Wall, false) != nil
	if i < 0 || refused || s.Self.Patient() == nil {
		return nil
	}
	entry := s.Self.Runs[i]
	entry.Patience.LaterDue, entry.Patience.LaterWaited = due.At, 0
	return &entry
}
