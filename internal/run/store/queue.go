package store

import (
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
	commit := synced
	if run.Cause == BySchedule || run.Cause == BySupervisor {
		commit = unsynced // nobody was promised anything yet
	}
	return s.write(commit, func(q querier) error {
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
		priority := policy.PriorityOf(run.Priority)
		return q.execJSON(run, "INSERT INTO queue VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
			run.ID, run.Ref.String(), run.laneKey(), run.Caller, priority, queued, packArgs(run.Args))
	})
}

// assignID gives run an id above all others.
func (q querier) assignID(run *Run) error {
	const query = `SELECT max(?,
		(SELECT coalesce(max(id), 0) + 1 FROM queue),
		(SELECT coalesce(max(id), 0) + 1 FROM history))`
	return q.row(query, IDAt(run.QueuedAt)).Scan(&run.ID)
}

func (r *Run) laneKey() string {
	if r.Lane == "" {
		return ""
	}
	return r.Project + ":" + r.Lane
}

// pool is the SQL for what callers share fairly: the lane, or else the service.
const pool = "iif(lane = '', ref, lane)"

type candidate struct {
	policy.Ticket
	ref backends.Ref
}

// candidates returns, in fair order, the best run of each service and caller
// among those that match where.
func (q querier) candidates(where string, args ...any) (found []candidate, err error) {
	query := `SELECT id, priority,
			coalesce((SELECT served FROM turns WHERE pool = ` + pool + ` AND caller = best.caller), 0), ref, rank
		FROM (SELECT id, ref, lane, caller, priority, min(id - (priority << 56)) AS rank
			FROM queue WHERE ` + where + ` GROUP BY ref, caller) AS best`
	err = q.each(func(rows *sql.Rows) error {
		var c candidate
		var ref string
		var rank int64
		err := rows.Scan(&c.Number, &c.Priority, &c.Served, &ref, &rank)
		c.ref = parseRef(ref)
		found = append(found, c)
		return err
	}, query, args...)
	slices.SortFunc(found, func(a, b candidate) int { return policy.FairOrder(a.Ticket, b.Ticket) })
	return found, err
}

// Next returns the queued run of a service whose turn it is, or nil. It passes
// over the runs in except.
func (s *Store) Next(ref backends.Ref, except ...ID) (run *Run, err error) {
	where, args := "ref = ? AND state < ?", []any{ref.String(), running}
	for _, id := range except {
		where += " AND id != ?"
		args = append(args, id)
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
	const query = fromQueue + "WHERE instr(ref, ?) = 1 ORDER BY state < ?, priority DESC, id"
	return s.list(query, prefix(project), running)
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
