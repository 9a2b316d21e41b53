package admit

import (
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
)

// isNeedlessRerun reports whether run is a rerun whose work another run does, such as a catch-up.
func (s *Snapshot) isNeedlessRerun(run *store.Run) bool {
	if run.Cause != store.ByRerun {
		return false
	}
	likeScheduled := len(run.Args) == 0 && run.Event == ""
	doesIt := func(other *store.Run) bool {
		fromSchedule := other.Cause == store.BySchedule || other.Cause == store.ByWatch
		later := other.ID > run.RerunOf
		if other.Waiting() { // the backoff, which a rerun passes, may yet stop it
			later = s.Self.Refusal(s.Now.Wall, false) == nil
		}
		// A store that was replaced may have had a rerun already.
		twin := other.RerunOf == run.RerunOf && !other.Waiting()
		return twin || likeScheduled && fromSchedule && later
	}
	if last := s.Self.Summary.Last; last != nil && doesIt(last) {
		return true
	}
	willDoIt := func(other store.Entry) bool { return !other.Overlaps && doesIt(&other.Run) }
	return slices.ContainsFunc(s.Self.Runs, willDoIt)
}

// rerunOf returns the service's run that repeats the one with the id, or nil.
func (s *Service) rerunOf(id store.ID) *store.Run {
	for i := range s.Runs {
		if run := &s.Runs[i].Run; run.RerunOf == id {
			return run
		}
	}
	if last := s.Summary.Last; last != nil && last.RerunOf == id {
		return last
	}
	return nil
}
