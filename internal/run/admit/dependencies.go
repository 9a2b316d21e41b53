package admit

import (
	"errors"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	// runnerStartTimeout is how long to wait for a service that has work but no runner.
	runnerStartTimeout = 30 * time.Second
	// maxYield is how long a waiting run lets newer work of another service go
	// first. Without a limit, a service that is never idle would starve it.
	maxYield = time.Minute
)

var errNotInstalled = errors.New("it is not installed")

// dependencies returns nil once the run may go on.
func (s *Snapshot) dependencies(entry store.Entry) Step {
	svc := s.service()
	var awaited []string
	for _, id := range slices.Concat(svc.Requires, svc.Wants) {
		step, err := s.require(entry, id)
		if _, waits := step.(Wait); waits && s.hasOrExpectsRunner(id) {
			awaited = append(awaited, id)
		} else if waits {
			err = errors.New("the scheduler did not start it")
		} else if step != nil {
			return step
		}
		if err != nil && slices.Contains(svc.Requires, id) {
			return s.skip(entry, policy.Refuse(policy.Dependency, "requires %s: %v", id, err))
		}
	}
	if len(awaited) > 0 {
		return s.waitFor(entry, Wait{For: awaited[0], Awaited: awaited, Required: true})
	}

	for _, id := range slices.Concat(svc.After, svc.DependsOn) {
		other := s.Others[id]
		if len(other.Running()) > 0 && !other.Alive {
			return Recover{id}
		}
		if s.isBusy(&entry, &other) && s.hasOrExpectsRunner(id) {
			return s.waitFor(entry, Wait{For: id, Awaited: []string{id}})
		}
	}
	for _, id := range svc.DependsOn {
		if err := succeeded(s.Others[id]); err != nil {
			return s.skip(entry, policy.Refuse(policy.Dependency, "depends on %s: %v", id, err))
		}
	}
	return nil
}

// waitFor returns a wait for other services, once the run's account has what limits that wait.
func (s *Snapshot) waitFor(entry store.Entry, wait Wait) Step {
	switch {
	case entry.YieldSince.IsZero():
		entry.YieldSince = s.Now
		return Update{entry}
	case entry.YieldTo == 0 && s.Now.Since(entry.YieldSince) > maxYield:
		entry.YieldTo = s.Self.LastID
		for _, other := range s.Others {
			entry.YieldTo = max(entry.YieldTo, other.LastID)
		}
		return Update{entry}
	}
	for _, id := range wait.Awaited {
		other := s.Others[id]
		if patient := other.Patient(); patient != nil {
			wait.For, wait.Unmet = id, patient.WaitsFor
		}
	}
	return wait
}

// hasOrExpectsRunner reports whether a service has a runner, or may be about to get one.
func (s *Snapshot) hasOrExpectsRunner(id string) bool {
	since, seen := s.NoRunnerSince[id]
	return s.Others[id].Alive || !seen || s.Now.Since(since) < runnerStartTimeout
}

// isBusy reports whether another service is due, queued, running or still starting.
// Runs that it holds back do not count, so nobody waits for a pause to end.
func (s *Snapshot) isBusy(entry *store.Entry, other *Service) bool {
	switch {
	case other.File == nil:
		return false
	case other.File.Service.Continuous():
		return s.isStarting(other)
	}
	return s.isDue(entry, other) || other.first(s.Now.Wall, entry.YieldTo) != nil
}

// isStarting reports whether a daemon that should be up has yet to come up in this boot.
func (s *Snapshot) isStarting(daemon *Service) bool {
	if !daemon.File.Service.Enabled || daemon.Stopped {
		return false
	}
	switch daemon.Daemon.Phase {
	case store.PhaseWaiting, store.PhaseStarting, store.PhaseDown:
		return true
	}
	return daemon.Daemon.Boot != s.Now.Boot
}

// isDue is false during an apply: nothing due runs until that ends, and it may be waiting for this very service.
func (s *Snapshot) isDue(entry *store.Entry, other *Service) bool {
	off := !other.File.Service.Enabled || other.Stopped
	if off || s.Applying || entry.YieldTo != 0 {
		return false
	}
	due, _ := other.Due(s.Now.Wall, s.Now.Wall)
	return due != nil && !due.Missed
}

// succeeded returns why a service cannot be depended on, or nil.
func succeeded(other Service) error {
	switch {
	case other.File == nil:
		return errNotInstalled
	case other.File.Service.Continuous():
		if other.Daemon.Phase != store.PhaseUp || !other.Alive {
			return errors.New("it is not up")
		}
		return nil
	case other.Summary.SkippedLast() && !other.Summary.LastSkip.Reason.Busy():
		// A skip for being busy does not count: the run that it was busy with does.
		return runError(other.Summary.LastSkip)
	case other.Summary.Last == nil:
		return errors.New("it has never run")
	}
	return runError(other.Summary.Last)
}

// runError returns nil for a run that ended well, and else how it ended.
func runError(run *store.Run) error {
	switch {
	case run.Outcome.Good():
		return nil
	case run.Outcome == store.Failed:
		return errors.New("it " + run.Describe())
	}
	return errors.New("it was " + run.Describe())
}
