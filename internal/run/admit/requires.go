package admit

import (
	"errors"
	"fmt"
	"maps"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// require returns the step towards another service having run well or being up. With
// no step, the error says why it has not, or is nil.
func (s *Snapshot) require(entry store.Entry, id string) (Step, error) {
	other := s.Others[id]
	switch {
	case other.File == nil:
		return nil, errNotInstalled
	case other.File.Service.Continuous():
		return s.requireDaemon(entry, &other)
	case s.Restarting:
		return nil, nil // a restart after a crash does not repeat a migration
	case len(other.Running()) > 0 && !other.Alive:
		return Recover{id}, nil
	}
	if run := s.Awaited[entry.Needs[id].Run]; run != nil {
		if rerun := other.rerunOf(run.ID); rerun != nil {
			return Update{WithNeed(entry, id, store.Need{Run: rerun.ID})}, nil
		}
		return s.awaitRun(run, &other)
	}
	if s.isDue(&entry, &other) {
		return Wait{}, nil // its scheduled run will do
	}
	// So will one under way, or one that began since this run was due.
	run := other.first(s.Now.Wall, 0)
	if last := other.Summary.Last; run == nil && s.beganSinceDue(last, &entry.Run) {
		run = last
	}
	if run != nil && run.ID != entry.Needs[id].Run {
		return Update{WithNeed(entry, id, store.Need{Run: run.ID})}, nil
	}
	return Require{entry, id}, nil
}

// beganSinceDue does not believe a start that lies in the future.
func (s *Snapshot) beganSinceDue(other, run *store.Run) bool {
	if other == nil || run.Due.IsZero() {
		return false
	}
	return other.StartedAt.After(run.Due) && !other.StartedAt.After(s.Now.Wall)
}

func (s *Snapshot) awaitRun(run *store.Run, other *Service) (Step, error) {
	switch refusal := other.Refusal(s.Now.Wall, run.IgnoreBackoff); {
	case run.Waiting() && refusal != nil:
		return nil, fmt.Errorf("it is held back (%s): %s", refusal.Reason, refusal.Detail)
	case run.Outcome == "":
		return Wait{}, nil
	case run.Reason == policy.Condition:
		return nil, nil // it found nothing to do, as a first-time setup does the second time
	}
	return nil, runError(run)
}

func (s *Snapshot) requireDaemon(entry store.Entry, other *Service) (Step, error) {
	svc, state := &other.File.Service, other.Daemon
	asked := entry.Needs[svc.ID].Asked
	starting := other.Alive && (state.Phase == store.PhaseWaiting || state.Phase == store.PhaseStarting)
	failedSince := state.Phase != store.PhaseDown && state.Detail != "" && state.Changed.After(asked.Wall)
	switch {
	case !svc.Enabled:
		return nil, errors.New("it is disabled")
	case other.Alive && state.Phase == store.PhaseUp:
		return nil, nil
	case other.Alive && state.Phase == store.PhaseUnhealthy:
		return nil, errors.New("it is unhealthy")
	case starting && asked.IsZero():
		asked = s.Now
		asked.Wall = state.Changed
		return Update{WithNeed(entry, svc.ID, store.Need{Asked: asked})}, nil
	case starting:
	case asked.IsZero(), asked.Boot != s.Now.Boot:
		return Require{entry, svc.ID}, nil
	case other.Stopped:
		return nil, errors.New("it was stopped")
	case failedSince && state.Boot == s.Now.Boot:
		return nil, fmt.Errorf("it did not come up: %s", state.Detail)
	case s.Now.Since(asked) > runnerStartTimeout+svc.Lifecycle.StartTimeout.Std():
		return nil, errors.New("it did not come up")
	}
	return Wait{}, nil
}

// WithNeed returns entry with what it waits for of one service replaced.
func WithNeed(entry store.Entry, id string, need store.Need) store.Entry {
	needs := map[string]store.Need{}
	maps.Copy(needs, entry.Needs)
	needs[id] = need
	entry.Needs = needs
	return entry
}
