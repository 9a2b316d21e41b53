// Package admit decides what a service's runner does next.
//
// Start with [Next], a pure function from a [Snapshot] of stored state to one [Step].
// The runner carries the step out, takes a new snapshot, and asks again. It keeps no
// plan of its own, so a runner that starts afresh does what its predecessor would have.
package admit

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Snapshot is all that the next step depends on.
type Snapshot struct {
	Now  policy.Instant
	Self Service
	// Others has each service that Self depends on, conflicts with or meets in its lane, by id.
	Others map[string]Service
	// Conflicts are the services that must not run beside Self.
	Conflicts []string
	// Lane has other services' runs that hold a place in Self's lane, or are ready for one.
	Lane []store.Row
	// Turns are those that callers last had in the lane, or else in the service.
	Turns map[string]int64
	// Awaited has the runs that the Needs of Self's runs name, as they stand.
	Awaited map[store.ID]*store.Run

	// StoreDown means that the store cannot be read or written just now.
	StoreDown bool
	// Applying means that an apply is under way. It is looked at only where it matters.
	Applying bool
	Process
}

// Service is the stored state of one service.
type Service struct {
	// File is nil for one that is not installed.
	File      *job.File
	Timetable policy.Timetable
	Ledger    policy.Ledger
	// LastID is the highest id that a run of it is known to have.
	LastID store.ID
	// Runs are those that are waiting or running, oldest first.
	Runs []store.Entry
	// Summary counts the runs that have ended, also those that the store does not have yet.
	Summary store.Summary
	Daemon  store.DaemonState
	Stopped bool
	// Alive means that it has a runner.
	Alive bool
}

// Process is what only the runner's own process knows. A new runner starts without
// it, and loses nothing by that: it checks again, and waits a little longer.
type Process struct {
	// WokenAt is when the runner first saw a due time that it could not take yet.
	WokenAt time.Time
	// Check is the look at a run's conditions that is under way, or has just ended.
	Check CheckState
	// Interrupted has the running runs that were told to stop.
	Interrupted map[store.Key]bool
	// NoRunnerSince holds since when each service that a run waits for has had no runner.
	NoRunnerSince map[string]policy.Instant
	// Unsettled means that the watched paths may still be changing.
	Unsettled bool
	// Restarting means that the daemon has run before, and is being started again.
	Restarting bool
}

// CheckState is how far a [Check] has come. Its answer holds only until the next [Wait].
type CheckState struct {
	Run           store.Key
	Began         policy.Instant
	Running, Done bool
	// Refusal is the condition that does not hold, if any.
	Refusal *policy.Refusal
}

// Running returns the runs that have started, oldest first.
func (s *Service) Running() (running []*store.Entry) {
	for i := range s.Runs {
		if s.Runs[i].Run.Running() {
			running = append(running, &s.Runs[i])
		}
	}
	return running
}

// Refusal returns why the service may start no run now, whatever else is running, or nil.
func (s *Service) Refusal(now time.Time, ignoreBackoff bool) *policy.Refusal {
	if s.Stopped {
		return policy.Refuse(policy.Disabled, "stopped until `svcplan start %s`", s.File.Service.ID)
	}
	return s.Summary.Policy.Admit(&s.File.Service, now, ignoreBackoff)
}

// refusals returns [Service.Refusal] for each value of IgnoreBackoff, since a queue can be long.
func (s *Service) refusals(now time.Time) map[bool]*policy.Refusal {
	return map[bool]*policy.Refusal{false: s.Refusal(now, false), true: s.Refusal(now, true)}
}

// Busy reports whether the service has a run that is not held. While it has, after_success is not due.
func (s *Service) Busy(now time.Time) bool { return s.first(now, 0) != nil }

// first returns the oldest run that is running or free to start, with an id up to upTo unless that is 0.
func (s *Service) first(now time.Time, upTo store.ID) *store.Run {
	refusals := s.refusals(now)
	for i := range s.Runs {
		run := &s.Runs[i].Run
		if upTo != 0 && run.ID > upTo {
			break
		} else if run.Running() || refusals[run.IgnoreBackoff] == nil {
			return run
		}
	}
	return nil
}

// Due returns what is due, or nil, and the ledger that has it dealt with.
func (s *Service) Due(woken, now time.Time) (*policy.Due, policy.Ledger) {
	return s.Timetable.Take(s.Ledger, woken, now, s.Busy(now))
}

// NewRun returns a run of f, with the service's own values for what request leaves out.
func NewRun(f *job.File, request store.Request, now time.Time) store.Run {
	request.Caller = cmp.Or(request.Caller, f.Service.ID)
	request.Priority = cmp.Or(request.Priority, f.Service.Concurrency.Priority)
	request.Lane = f.Service.Concurrency.Lane
	run := store.Run{ID: store.IDAt(now), Ref: f.Ref(), Request: request, QueuedAt: now}
	run.Stages = []store.Stage{}
	return run
}

// NewEntry returns a run that the service's runner makes itself.
func (s *Service) NewEntry(request store.Request, now time.Time) store.Entry {
	entry := store.Entry{Run: NewRun(s.File, request, now), Own: true}
	entry.Run.ID = max(entry.Run.ID, s.LastID+1)
	sameKey := func(other store.Entry) bool { return other.Key() == entry.Key() }
	for slices.ContainsFunc(s.Runs, sameKey) { // a clock may be coarse
		entry.Run.QueuedAt = entry.Run.QueuedAt.Add(time.Nanosecond)
	}
	return entry
}

// IsDue reports whether the service has a due time that it has not taken.
func (s *Snapshot) IsDue() bool {
	due, _ := s.Self.Due(s.Now.Wall, s.Now.Wall)
	return due != nil
}
