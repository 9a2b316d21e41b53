package store

import (
	"cmp"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// maxHistory is how many ended runs of one service the history holds at most, and
// sweepEvery how many runs pass between looks at that.
const (
	maxHistory = 10_000
	sweepEvery = 64
)

// Finish moves an ended run from the queue to the history, adds it to its
// service's summary, and has update, if any, change that further. It gives
// [ErrGone] if someone else ended the run or, for a run that had not started,
// started it. Runs older than retention are swept, unless that is zero.
func (s *Store) Finish(run *Run, retention time.Duration, update func(*Summary)) error {
	return s.write(unsynced, func(q querier) error {
		const remove = "DELETE FROM queue WHERE id = ? AND (state < ? OR ?) RETURNING id"
		started := !run.StartedAt.IsZero()
		if err := q.row(remove, run.ID, running, started).Scan(new(ID)); err != nil {
			return cmp.Or(ignoreNoRows(err), ErrGone)
		}
		return q.archive(*run, retention, update)
	})
}

// Record is [Store.Finish] for a run that was never in the queue.
func (s *Store) Record(run *Run, retention time.Duration, update func(*Summary)) error {
	hasID := run.ID != 0
	return s.write(unsynced, func(q querier) error {
		if !hasID {
			if err := q.assignID(run); err != nil {
				return err
			}
		}
		return q.archive(*run, retention, update)
	})
}

func (q querier) archive(run Run, retention time.Duration, update func(*Summary)) error {
	if run.Outcome == Skipped {
		if err := q.fold(&run); err != nil {
			return err
		}
	}
	const insert = "REPLACE INTO history VALUES (?, ?, ?, ?)"
	if err := q.execJSON(run, insert, run.Ref.String(), run.ID, run.Outcome); err != nil {
		return err
	}
	var count int64
	err := q.updateSummary(run.Ref, func(summary *Summary) {
		count = summary.add(&run)
		if update != nil {
			update(summary)
		}
	})
	if err != nil || retention == 0 {
		return err
	}
	cutoff := min(IDAt(run.EndedAt.Add(-retention)), run.ID)
	return q.sweep(run.Ref, cutoff, count%sweepEvery == 0)
}

// fold has a skip replace the service's previous record, if that was the same skip.
func (q querier) fold(run *Run) error {
	last, err := q.first(fromHistory+"WHERE ref = ? ORDER BY id DESC", run.Ref.String())
	if err != nil || last == nil {
		return err
	}
	previousSkip := last.Outcome == Skipped && last.ID <= run.ID
	alike := last.Reason == run.Reason && last.Detail == run.Detail && last.Cause == run.Cause
	if !previousSkip || !alike {
		return nil
	}
	run.Repeats, run.First = last.Repeats+1, cmp.Or(last.First, last.ID)
	return q.exec("DELETE FROM history WHERE ref = ? AND id = ?", run.Ref.String(), last.ID)
}

// sweep deletes a service's runs from before cutoff. A thorough one also trims
// it to the cap, and sweeps the rest of the project, removed services included.
func (q querier) sweep(ref backends.Ref, cutoff ID, thorough bool) error {
	if !thorough {
		return q.exec("DELETE FROM history WHERE ref = ? AND id < ?", ref.String(), cutoff)
	}
	const trim = `DELETE FROM history WHERE ref = ?1 AND id <=
		(SELECT id FROM history WHERE ref = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)`
	return cmp.Or(
		q.exec("DELETE FROM history WHERE id < ? AND instr(ref, ?) = 1", cutoff, prefix(ref.Project)),
		q.exec(trim, ref.String(), maxHistory-sweepEvery),
		q.exec("DELETE FROM turns WHERE pool = ? AND served < ?", ref.String(), cutoff))
}

// Filter selects from the history. Empty fields select all.
type Filter struct {
	Project, Service string
	Outcome          Outcome
	Limit            int
}

// History returns ended runs, newest first.
func (s *Store) History(f Filter) ([]*Run, error) {
	where := "instr(ref, ?1) = 1"
	if f.Service != "" {
		where = "ref = ?1"
	}
	return s.list(fromHistory+"WHERE "+where+" AND ?2 IN ('', outcome) ORDER BY id DESC LIMIT ?3",
		prefix(f.Project)+f.Service, f.Outcome, cmp.Or(f.Limit, -1))
}

// Find returns the run with the id, wherever it is, or nil.
func (s *Store) Find(id ID) (run *Run, err error) {
	err = s.read(func(q querier) error {
		// The queue comes first: runs only ever move from there to the history.
		run, err = q.first(fromQueue+"WHERE id = ?", id)
		if run == nil && err == nil {
			run, err = q.first(fromHistory+"WHERE id = ?", id)
		}
		return err
	})
	return run, err
}

// Refresh returns run as it stands now, or the skip that it was folded into.
func (s *Store) Refresh(run *Run) (*Run, error) {
	if found, err := s.Find(run.ID); found != nil || err != nil {
		return found, err
	}
	const nextSkip = fromHistory + "WHERE ref = ? AND id > ? AND outcome = ? ORDER BY id LIMIT 1"
	later, err := s.list(nextSkip, run.Ref.String(), run.ID, Skipped)
	if err != nil || len(later) == 0 {
		return nil, cmp.Or(err, ErrGone)
	}
	return later[0], nil
}
