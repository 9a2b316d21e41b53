package admit

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Next returns what the runner of s.Self is to do now.
func Next(s *Snapshot) Step {
	if step := s.stopRunning(); step != nil {
		return step
	}
	due, ledger := s.Self.Due(cmp.Or(s.WokenAt, s.Now.Wall), s.Now.Wall)
	if due != nil && !s.Applying {
		return s.take(due, ledger)
	}
	step := s.admitWaiting()
	if wait, ok := step.(Wait); ok {
		wait.ForApply = due != nil
		return wait
	}
	return step
}

func (s *Snapshot) service() *schema.Service { return &s.Self.File.Service }

func (s *Snapshot) stopRunning() Step {
	if !s.Self.Stopped {
		return nil
	}
	for _, entry := range s.Self.Running() {
		if !s.Interrupted[entry.Key()] {
			return Interrupt{entry.Key(), policy.Refuse(policy.Stopped, "it was stopped")}
		}
	}
	return nil
}

func (s *Snapshot) take(due *policy.Due, ledger policy.Ledger) Step {
	entry := s.Self.NewEntry(store.Request{Cause: store.BySchedule, Due: due.At}, s.Now.Wall)
	if !due.Missed {
		ledger.RanAt = s.Now
	}
	if standIn := s.standIn(due); standIn != nil {
		joined := policy.Refuse(policy.Overlap, "an earlier run was waiting for its conditions")
		return Take{Entry: s.skip(entry, joined).Entry, Ledger: ledger, StandIn: standIn}
	}
	refusal := s.refuseDue(due)
	switch {
	case refusal == nil:
		return Take{Entry: entry, Ledger: ledger, Jitter: due.Jitter}
	case refusal.Reason == policy.Overlap && s.service().Condition != nil:
		entry.Overlaps = true
		return Take{Entry: entry, Ledger: ledger}
	}
	entry = s.skip(entry, refusal).Entry
	entry.Run.Unintended = refusal.Reason == policy.Missed && due.Persistent
	return Take{Entry: entry, Ledger: ledger}
}

// refuseDue returns why a due time does not even join the queue, or nil.
func (s *Snapshot) refuseDue(due *policy.Due) *policy.Refusal {
	if refusal := s.Self.Refusal(s.Now.Wall, false); refusal != nil {
		return refusal
	}
	if due.Missed {
		at := due.At.In(s.Self.Timetable.Zone).Format(time.DateTime)
		return policy.Refuse(policy.Missed, "due at %s, too long ago to catch up", at)
	}
	c := s.service().Concurrency
	scheduled := 0
	for _, entry := range s.Self.Runs {
		if entry.Run.Waiting() && entry.Run.Cause == store.BySchedule {
			scheduled++
		}
	}
	switch c.IfRunning {
	case schema.IfRunningQueue:
		return policy.CheckRoom(c, len(s.Self.Runs))
	case schema.IfRunningSkip:
		scheduled += len(s.Self.Running())
	}
	if scheduled >= max(c.MaxInstances, 1) {
		return overlap()
	}
	return nil
}

func overlap() *policy.Refusal {
	return policy.Refuse(policy.Overlap, "the previous run had not ended")
}

func (s *Snapshot) skip(entry store.Entry, why *policy.Refusal) Update {
	entry.Run.End(store.ResultOf(store.Skipped, why), s.Now.Wall)
	return Update{entry}
}

// admitWaiting first holds every waiting run to the service's policies, so that none
// depends on its place in the queue. Then it takes the one whose turn it is further.
func (s *Snapshot) admitWaiting() Step {
	var wait Wait
	var head *store.Entry
	refusals := s.Self.refusals(s.Now.Wall)
	placesTaken := len(s.Self.Running()) >= max(s.service().Concurrency.MaxInstances, 1)
	for i := range s.Self.Runs {
		entry := &s.Self.Runs[i]
		refusal := refusals[entry.Run.IgnoreBackoff]
		switch {
		case !entry.Run.Waiting():
		case s.Applying && !s.service().Enabled:
			wait.For = "an apply" // which may yet be rolled back
		case refusal != nil && !outlasts(&entry.Run, refusal):
			return s.skip(*entry, refusal)
		case refusal != nil:
			if refusal.Reason.Passes() {
				wait.For = "the end of its backoff"
			}
		case s.isNeedlessRerun(&entry.Run):
			return s.skip(*entry, policy.Refuse(policy.Overlap, "a later run took the place of the rerun"))
		case entry.Run.Cause == store.ByRerun && s.Applying && s.IsDue():
			wait.For = "an apply" // after which the due time may take its place
		case entry.Overlaps:
			return s.skipOverlap(*entry)
		case entry.Run.Cause == store.ByWatch && s.Unsettled:
			wait.For = "its files to settle"
		case s.tooEarly(&entry.Run):
			wait.For = "its jitter"
		case placesTaken && s.scheduledWith(entry, schema.IfRunningSkip):
			return s.skip(*entry, overlap())
		case s.StoreDown && !s.needsNoStore(entry):
			wait.For = "the store"
		case head == nil || s.goesBefore(entry, head):
			head = entry
		}
	}
	// Only the head may keep a turn in the lane. Any other would hold up runs that can start.
	for i := range s.Self.Runs {
		if entry := s.Self.Runs[i]; entry.Ready && head != &s.Self.Runs[i] && !s.StoreDown {
			entry.Ready = false
			return Update{entry}
		}
	}
	if head == nil {
		return wait
	}
	return s.admit(*head)
}

// outlasts reports whether a run waits until a refusal ends. Accepted work does. A
// due time does not, since another will come.
func outlasts(run *store.Run, refusal *policy.Refusal) bool {
	accepted := slices.Contains([]store.Cause{store.ByTrigger, store.ByEvent, store.ByRerun, store.ByWatch}, run.Cause)
	return accepted && refusal.Reason != policy.Disabled
}

// tooEarly reports whether a run's jitter has yet to pass. A clock that was set back ends it.
func (s *Snapshot) tooEarly(run *store.Run) bool {
	return s.Now.Wall.Before(run.NotBefore) && !s.Now.Wall.Before(run.QueuedAt)
}

func (s *Snapshot) scheduledWith(entry *store.Entry, ifRunning string) bool {
	return entry.Run.Cause == store.BySchedule && s.service().Concurrency.IfRunning == ifRunning
}

// needsNoStore reports whether a run can start when the store is down: the runner has
// all of it, and no brake of the service's depends on what others are doing.
func (s *Snapshot) needsNoStore(entry *store.Entry) bool {
	svc := s.service()
	related := len(svc.Requires) + len(svc.Wants) + len(svc.After) + len(svc.DependsOn) + len(s.Conflicts)
	return entry.Own && related == 0 && svc.Concurrency.Lane == ""
}

// goesBefore is the fair order, but for a due time that replaces runs: it would end whatever went ahead of it.
func (s *Snapshot) goesBefore(a, b *store.Entry) bool {
	aReplaces, bReplaces := s.scheduledWith(a, schema.IfRunningKill), s.scheduledWith(b, schema.IfRunningKill)
	if aReplaces != bReplaces {
		return aReplaces
	}
	return policy.FairOrder(s.ticket(&a.Run), s.ticket(&b.Run)) < 0
}

func (s *Snapshot) ticket(run *store.Run) policy.Ticket {
	return policy.Ticket{Served: s.Turns[run.Caller], Priority: policy.PriorityOf(run.Priority), Number: int64(run.ID)}
}

// skipOverlap reports an unmet condition ahead of the overlap.
func (s *Snapshot) skipOverlap(entry store.Entry) Step {
	if s.Check.Run == entry.Key() && s.Check.Done {
		return s.skip(entry, cmp.Or(s.Check.Refusal, overlap()))
	}
	return s.check(&entry)
}
