package store

import (
	"cmp"
	"database/sql"

	"github.com/svcplan/svcplan/backends"
)

// Requirements are what a run needs in order to start.
type Requirements struct {
	// Lane is the service's lane as it is now, and LaneSize its max_concurrent.
	Lane     string
	LaneSize int
	// Conflicts are the services that must not be running.
	Conflicts []string
	// Alive reports whether a service has a runner. One without takes no turn.
	Alive func(backends.Ref) bool
}

// Blocker is why a run could not start.
type Blocker struct {
	// Conflict tells a conflict from a lane with no place for the run.
	Conflict bool
	// Holders are the services whose runs are in the way.
	Holders []backends.Ref
}

// Claim marks run, whose StartedAt is set, as running, unless there is a
// blocker. A run that finds no place keeps its turn until [Store.Yield].
func (s *Store) Claim(run *Run, needs Requirements) (blocker *Blocker, err error) {
	run.Lane = needs.Lane
	// Synced, or a power cut could put a run that had begun back in the queue.
	err = s.write(synced, func(q querier) error {
		var state int
		var lane string
		err := q.row("SELECT state, lane FROM queue WHERE id = ? AND state < ?", run.ID, running).Scan(&state, &lane)
		if err != nil {
			return cmp.Or(ignoreNoRows(err), ErrGone)
		}
		blocker, err = q.conflictBlocker(run.Project, needs.Conflicts)
		if blocker != nil || err != nil {
			return err
		}
		if run.Lane != "" {
			if state != ready || lane != run.laneKey() {
				err = q.exec("UPDATE queue SET state = ?, lane = ? WHERE id = ?", ready, run.laneKey(), run.ID)
			}
			if err != nil {
				return err
			}
			blocker, err = q.laneBlocker(run, needs)
			if blocker != nil || err != nil {
				return err
			}
		}
		return q.start(run)
	})
	return blocker, err
}

func (q querier) start(run *Run) error {
	const update = "UPDATE queue SET state = ?2, lane = ?3, run = ?4 WHERE id = ?1"
	err := q.execJSON(run, update, run.ID, running, run.laneKey())
	takesNoTurn := run.Lane == "" && run.Cause == BySchedule
	if err != nil || takesNoTurn {
		return err
	}
	const takeTurn = `REPLACE INTO turns VALUES (?1, ?2,
		max(?3, (SELECT coalesce(max(served), 0) + 1 FROM turns WHERE pool = ?1)))`
	return q.exec(takeTurn, cmp.Or(run.laneKey(), run.Ref.String()), run.Caller, IDAt(run.StartedAt))
}

func (q querier) holders(where string, arg any) (refs []backends.Ref, err error) {
	err = q.each(func(rows *sql.Rows) error {
		var ref string
		err := rows.Scan(&ref)
		refs = append(refs, parseRef(ref))
		return err
	}, "SELECT ref FROM queue WHERE state = ? AND "+where, running, arg)
	return refs, err
}

func (q querier) conflictBlocker(project string, services []string) (*Blocker, error) {
	for _, service := range services {
		if refs, err := q.holders("ref = ?", prefix(project)+service); err != nil || len(refs) > 0 {
			return &Blocker{Conflict: true, Holders: refs}, err
		}
	}
	return nil, nil
}

// laneBlocker returns a blocker unless the lane has a place for run after those ahead of it.
func (q querier) laneBlocker(run *Run, needs Requirements) (*Blocker, error) {
	holders, err := q.holders("lane = ?", run.laneKey())
	if err != nil {
		return nil, err
	}
	const competing = "lane = ? AND state = ? AND (ref != ? OR id = ?)"
	waiting, err := q.candidates(competing, run.laneKey(), ready, run.Ref.String(), run.ID)
	free := max(needs.LaneSize, 1) - len(holders)
	for _, other := range waiting {
		switch {
		case free <= 0:
		case other.ref == run.Ref:
			return nil, err
		case needs.Alive(other.ref):
			free--
		}
	}
	return &Blocker{Holders: holders}, err
}

// Yield has a service's runs stop waiting for a place in their lane.
func (s *Store) Yield(ref backends.Ref) error {
	return s.write(unsynced, func(q querier) error {
		return q.exec("UPDATE queue SET state = ? WHERE ref = ? AND state = ?", queued, ref.String(), ready)
	})
}
