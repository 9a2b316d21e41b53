// Package store keeps what is known of runs.
//
// Start with [Store], one SQLite file that all runners and commands of a scope
// share. It has the queue, the history, and each service's [Summary].
//
// [Dir] is a service's run folder: the small files that still work when the database
// is locked, full or corrupt. Its [Account] has the runs that the runner has in hand.
// Where the two differ on a run, the account is right, and package queue brings the
// database up to date.
package store

import (
	"errors"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// Mode says what kind of transaction is wanted.
type Mode struct {
	// Write takes the lock that only one process can hold.
	Write bool
	// Synced waits for the disk. Other commits survive any crash but that of the machine.
	Synced bool
	// Hurried gives up on a locked database after one short try.
	Hurried bool
}

// Database is what a [Store] is kept in: SQLite, or a simulation of it.
type Database interface {
	// Transact calls f, and may call it again from the start. It commits unless f
	// returns an error or the transaction has one.
	Transact(mode Mode, f func(Tx) error) error
	// Close releases the database until its next use.
	Close()
}

// Tx is a transaction. After an error its methods do nothing and return nothing,
// and the transaction fails. Callers must not change the runs that it returns.
type Tx interface {
	// Err returns that error.
	Err() error

	// Rows returns the queued and running runs that match, in the order of their ids.
	Rows(Filter) []Row
	// LaneRows returns the runs that hold a place in a lane, or are ready for one.
	LaneRows(project, lane string) []Row
	// Count returns how many runs a service has in the queue.
	Count(backends.Ref) (waiting, running int)
	// PutRow adds a row, or replaces the one with the same id.
	PutRow(Row)
	DeleteRow(ID)
	// LastID returns the highest id in the queue or the history.
	LastID() ID

	// History returns the ended runs that match, newest first unless the filter has From.
	History(Filter) []*Run
	PutHistory(*Run)
	DeleteHistory(backends.Ref, ID)
	// Trim deletes all but the newest runs of a service from the history.
	Trim(ref backends.Ref, keep int)
	// Sweep deletes a project's history and turns up to an id.
	Sweep(project string, upTo ID)

	Summary(backends.Ref) (_ Summary, found bool)
	Summaries() map[backends.Ref]Summary
	PutSummary(backends.Ref, Summary)
	DeleteSummary(backends.Ref)

	// Turns returns the turn that each caller last had in a pool. A later turn is higher.
	Turns(pool string) map[string]int64
	PutTurn(pool, caller string, turn int64)
}

// Row is a run in the queue.
type Row struct {
	*Run
	// Ready means that it lacks nothing but a place in its lane.
	Ready bool
}

// Filter selects runs. Empty fields select all.
type Filter struct {
	Project, Service string
	ID               ID

	// These are for the history alone. From selects ids from it on, oldest first.
	Outcome Outcome
	From    ID
	Limit   int
}

// Of returns the filter for one service.
func Of(ref backends.Ref) Filter { return Filter{Project: ref.Project, Service: ref.Service} }

// Store is a database of runs. It is safe for concurrent use.
type Store struct{ Database }

const busyTimeout = 5 * time.Second

// At returns the store in the SQLite file at path.
func At(path string) *Store { return &Store{&sqliteDB{path: path, busyTimeout: busyTimeout}} }

// Read returns what f finds in one consistent view of the store.
func Read[T any](s *Store, f func(Tx) T) (found T, err error) {
	err = s.Transact(Mode{}, func(tx Tx) error {
		found = f(tx)
		return nil
	})
	return found, err
}

// History is [Tx.History] by itself.
func (s *Store) History(filter Filter) ([]*Run, error) {
	return Read(s, func(tx Tx) []*Run { return tx.History(filter) })
}

// Summaries is [Tx.Summaries] by itself.
func (s *Store) Summaries() (map[backends.Ref]Summary, error) { return Read(s, Tx.Summaries) }

// ActiveByService returns the running and the queued runs of each service.
func (s *Store) ActiveByService() (map[backends.Ref][]*Run, error) {
	rows, err := Read(s, func(tx Tx) []Row { return tx.Rows(Filter{}) })
	grouped := map[backends.Ref][]*Run{}
	for _, row := range rows {
		grouped[row.Ref] = append(grouped[row.Ref], row.Run)
	}
	return grouped, err
}

// Find returns the run with the id, wherever it is, or nil.
func (s *Store) Find(id ID) (*Run, error) {
	return Read(s, func(tx Tx) *Run { return find(tx, Filter{ID: id}) })
}

func find(tx Tx, filter Filter) *Run {
	if rows := tx.Rows(filter); len(rows) > 0 {
		return new(*rows[0].Run)
	}
	if ended := tx.History(filter); len(ended) > 0 {
		return ended[0]
	}
	return nil
}

// Lookup returns a run of a service as it stands, or the skip that it was folded into, or nil.
func Lookup(tx Tx, ref backends.Ref, id ID) *Run {
	filter := Of(ref)
	filter.ID = id
	if run := find(tx, filter); run != nil {
		return run
	}
	later := tx.History(Filter{Project: ref.Project, Service: ref.Service, From: id, Outcome: Skipped, Limit: 1})
	if len(later) == 0 || later[0].First == 0 || later[0].First > id {
		return nil
	}
	return later[0]
}

// ErrGone means that a run is no longer where the caller saw it.
var ErrGone = errors.New("the run has left the queue")

// ErrBusy means that another process has the database locked.
var ErrBusy = errors.New("is locked")
