package store

import (
	"cmp"
	"database/sql"
	"errors"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/policy"
)

// The values of queue.state.
const (
	queued  = 0
	ready   = 1 // it lacks nothing but a place in its lane
	running = 2
)

// ErrFull means that a service has as many queued runs as it may.
var ErrFull = errors.New("the queue is full")

// ErrGone means that a run is no longer where the caller saw it.
var ErrGone = errors.New("the run has left the queue")

// Add queues run and gives it its id, unless limit runs of its service are
// queued or running already. Adding a due time that is in the queue yields that run.
func (s *Store) Add(run *Run, limit int) error {
	d := synced
	if run.Cause == BySchedule || run.Cause == BySupervisor {
		d = unsynced // nobody was promised anything yet
	}
	return s.write(d, func(q querier) error {
		if run.Cause == BySchedule {
			active, err := q.runs(fromQueue+"WHERE ref = ? AND run ->> 'due' NOT NULL", run.Ref.String())
			if err != nil {
				return err
			}
			if i := slices.IndexFunc(active, func(other *Run) bool { return other.Due.Equal(run.Due) }); i >= 0 {
				*run = *active[i]
				return nil
			}
		}
		var held int
		if err := q.row("SELECT count(*) FROM queue WHERE ref = ?", run.Ref.String()).Scan(&held); err != nil {
			return err
		}
		if held >= limit {
			return ErrFull
		}
		if err := q.assignID(run); err != nil {
			return err
		}
		return q.execJSON(run, "INSERT INTO queue VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
			run.ID, run.Ref.String(), run.laneKey(), run.Caller, policy.PriorityOf(run.Priority), queued, packArgs(run.Args))
	})
}

// assignID gives run an id above all others.
func (q querier) assignID(run *Run) error {
	return q.row(`SELECT max(?, (SELECT coalesce(max(id), 0) + 1 FROM queue), (SELECT coalesce(max(id), 0) + 1 FROM history))`,
		IDAt(run.QueuedAt)).Scan(&run.ID)
}

func (r *Run) laneKey() string {
	if r.Lane == "" {
		return ""
	}
	return r.Project + ":" + r.Lane
}

// pool is the SQL for that in which callers take turns: the lane, or else the service.
const pool = "iif(lane = '', ref, lane)"

type candidate struct {
	policy.Ticket
	ref backends.Ref
}

// candidates returns, in fair order, the best run of each service and caller
// among those that match where.
func (q querier) candidates(where string, args ...any) (found []candidate, err error) {
	err = q.each(func(rows *sql.Rows) error {
		var c candidate
		var ref string
		var rank int64
		err := rows.Scan(&c.Number, &c.Priority, &c.Served, &ref, &rank)
		c.ref = parseRef(ref)
		found = append(found, c)
		return err
	}, `SELECT id, priority, coalesce((SELECT served FROM turns WHERE pool = `+pool+` AND caller = best.caller), 0), ref, rank
		FROM (SELECT id, ref, lane, caller, priority, min(id - (priority << 56)) AS rank FROM queue WHERE `+where+` GROUP BY ref, caller) AS best`, args...)
	slices.SortFunc(found, func(a, b candidate) int { return policy.FairOrder(a.Ticket, b.Ticket) })
	return found, err
}

// Next returns the queued run of a service whose turn it is, or nil. It passes
// over the runs in except.
func (s *Store) Next(ref backends.Ref, except ...ID) (run *Run, err error) {
	where, args := "ref = ? AND state < ?", []any{ref.String(), running}
	for _, id := range except {
		where, args = where+" AND id != ?", append(args, id)
	}
	err = s.read(func(q querier) error {
		// Most often there is no choice, and the fair order is costly to prepare.
		few, err := q.runs(fromQueue+"WHERE "+where+" LIMIT 2", args...)
		if len(few) == 1 {
			run = few[0]
		}
		if len(few) < 2 || err != nil {
			return err
		}
		found, err := q.candidates(where, args...)
		if err == nil && len(found) > 0 {
			run, err = q.first(fromQueue+"WHERE id = ?", found[0].Number)
		}
		return err
	})
	return run, err
}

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

// Claim marks run, whose StartedAt is set, as running, unless there is an
// obstacle. A run that finds no place keeps its turn until [Store.Yield].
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
		if blocker, err = q.conflictBlocker(run.Project, needs.Conflicts); blocker != nil || err != nil {
			return err
		}
		if run.Lane != "" {
			if state != ready || lane != run.laneKey() {
				err = q.exec("UPDATE queue SET state = ?, lane = ? WHERE id = ?", ready, run.laneKey(), run.ID)
			}
			if err != nil {
				return err
			}
			if blocker, err = q.laneBlocker(run, needs); blocker != nil || err != nil {
				return err
			}
		}
		return q.start(run)
	})
	return blocker, err
}

func (q querier) start(run *Run) error {
	err := q.execJSON(run, "UPDATE queue SET state = ?2, lane = ?3, run = ?4 WHERE id = ?1", run.ID, running, run.laneKey())
	if err != nil || run.Lane == "" && run.Cause == BySchedule {
		return err
	}
	return q.exec("REPLACE INTO turns VALUES (?1, ?2, max(?3, (SELECT coalesce(max(served), 0) + 1 FROM turns WHERE pool = ?1)))",
		cmp.Or(run.laneKey(), run.Ref.String()), run.Caller, IDAt(run.StartedAt))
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

// laneBlocker returns an obstacle unless the lane's free places reach as far as run.
func (q querier) laneBlocker(run *Run, needs Requirements) (*Blocker, error) {
	holders, err := q.holders("lane = ?", run.laneKey())
	if err != nil {
		return nil, err
	}
	waiting, err := q.candidates("lane = ? AND state = ? AND (ref != ? OR id = ?)", run.laneKey(), ready, run.Ref.String(), run.ID)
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

// Yield withdraws a service's runs from the contest for a place in their lane.
func (s *Store) Yield(ref backends.Ref) error {
	return s.write(unsynced, func(q querier) error {
		return q.exec("UPDATE queue SET state = ? WHERE ref = ? AND state = ?", queued, ref.String(), ready)
	})
}

// Active returns the queued and running runs of a service, oldest first.
func (s *Store) Active(ref backends.Ref) ([]*Run, error) {
	return s.list(fromQueue+"WHERE ref = ? ORDER BY id", ref.String())
}

// Oldest returns the oldest queued or running run of a service, or nil.
func (s *Store) Oldest(ref backends.Ref) (run *Run, err error) {
	err = s.read(func(q querier) error {
		run, err = q.first(fromQueue+"WHERE ref = ? ORDER BY id", ref.String())
		return err
	})
	return run, err
}

// Queue returns the running and then the queued runs of a project, or of all,
// by priority and age.
func (s *Store) Queue(project string) ([]*Run, error) {
	return s.list(fromQueue+"WHERE instr(ref, ?) = 1 ORDER BY state < ?, priority DESC, id", prefix(project), running)
}

func (s *Store) list(query string, args ...any) (found []*Run, err error) {
	err = s.read(func(q querier) error {
		found, err = q.runs(query, args...)
		return err
	})
	return found, err
}

// ActiveByService returns what [Store.Queue] does, for each service.
func (s *Store) ActiveByService() (map[backends.Ref][]*Run, error) {
	all, err := s.Queue("")
	grouped := map[backends.Ref][]*Run{}
	for _, run := range all {
		grouped[run.Ref] = append(grouped[run.Ref], run)
	}
	return grouped, err
}
