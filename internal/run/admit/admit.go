package admit

import (
	"maps"
	"slices"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// admit takes the run whose turn it is through every guard, each time from the first.
// So what was checked before a wait is checked again after it.
func (s *Snapshot) admit(entry store.Entry) Step {
	running := s.Self.Running()
	full := len(running) >= s.capacity()
	replaces := s.scheduledWith(&entry, schema.IfRunningKill)
	if full && (!replaces || s.Interrupted[running[0].Key()]) {
		return s.outOfLane(entry, Wait{For: "its previous run"})
	}
	if entry.Run.WaitsFor != "" {
		return s.awaitConditions(entry)
	}
	if step := s.dependencies(entry); step != nil {
		return s.outOfLane(entry, step)
	}
	if step := s.conflicts(entry); step != nil {
		return step
	}
	// A run that is ready has passed its conditions once. They count again when it has a place.
	lane := s.lane(&entry)
	if !entry.Ready || lane == nil {
		if step := s.conditions(entry); step != nil {
			return step
		}
	}
	switch {
	case full:
		return Interrupt{running[0].Key(), policy.Refuse(policy.Replaced, "the next run was due")}
	case lane != nil && !entry.Ready:
		entry.Ready = true
		if entry.YieldTo == 0 {
			entry.YieldSince = policy.Instant{} // the wait for the lane does not count
		}
		return Update{entry}
	case lane != nil:
		return lane
	}
	entry.Ready = false
	entry.HasArgs, entry.Patience = len(entry.Run.Args) > 0, store.Patience{}
	entry.Run.StartedAt = s.Now.Wall
	entry.Run.Lane = s.service().Concurrency.Lane
	return Start{entry}
}

// outOfLane has a run give up its turn in the lane before it waits for anything else,
// which may well need a place there.
func (s *Snapshot) outOfLane(entry store.Entry, step Step) Step {
	if _, waits := step.(Wait); waits && entry.Ready {
		entry.Ready = false
		return Update{entry}
	}
	return step
}

// capacity is max_instances, but a breaker's probes go one at a time.
func (s *Snapshot) capacity() int {
	if s.Self.Summary.Policy.Breaker(s.service(), s.Now.Wall) == policy.HalfOpen {
		return 1
	}
	return max(s.service().Concurrency.MaxInstances, 1)
}

func (s *Snapshot) conflicts(entry store.Entry) Step {
	for _, id := range s.Conflicts {
		switch other := s.Others[id]; {
		case len(other.Running()) == 0:
		case !other.Alive:
			return Recover{id}
		default:
			return s.skip(entry, policy.Refuse(policy.Conflict, "%s was running", id))
		}
	}
	return nil
}

// conditions returns nil if the run's conditions hold, by a check that has just ended.
func (s *Snapshot) conditions(entry store.Entry) Step {
	switch {
	case s.service().Condition == nil && !s.hasSlowSecret():
		return nil
	case s.Check.Run != entry.Key() || !s.Check.Done:
		return s.check(&entry)
	case s.Check.Refusal != nil:
		return s.unmet(entry)
	}
	return nil
}

func (s *Snapshot) hasSlowSecret() bool {
	runsCommand := func(secret schema.Secret) bool { return !secret.FromCommand.IsZero() }
	return slices.ContainsFunc(slices.Collect(maps.Values(s.service().Secrets)), runsCommand)
}

func (s *Snapshot) check(entry *store.Entry) Step {
	if s.Check.Running {
		return Wait{For: "its conditions and secrets"}
	}
	return Check{entry.Key()}
}

// lane returns nil if the service's lane has a place for the run, after those that are ahead of it.
func (s *Snapshot) lane(entry *store.Entry) Step {
	name := s.service().Concurrency.Lane
	if name == "" {
		return nil
	}
	free := max(s.Self.File.LaneSize, 1)
	for _, own := range s.Self.Running() {
		if own.Run.Lane == name {
			free--
		}
	}
	lost := ""
	for _, other := range s.Lane {
		alive := s.Others[other.Service].Alive
		ahead := alive && policy.FairOrder(s.ticket(other.Run), s.ticket(&entry.Run)) < 0
		if other.Running() || ahead {
			free--
		}
		if other.Running() && !alive {
			lost = other.Service
		}
	}
	switch {
	case free > 0:
		return nil
	case lost != "":
		return Recover{lost}
	}
	return Wait{For: "a place in lane " + name}
}
