package simulation

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/store"
)

// database is the store and its faults. Its tables are in memory, or in real SQLite files.
type database struct {
	*machine
	// sqliteDir, if set, holds those files. They lose nothing in a power cut.
	sqliteDir string
	files     int
	// commits are the versions since the last that was synced. The last is the present one.
	commits []*tables

	writer          *process
	locked, corrupt bool
	// unreadableWhenFull is as with SQLite, which needs room to open its log.
	unreadableWhenFull bool
}

func (db *database) flush() { db.commits = db.commits[len(db.commits)-1:] }

func (db *database) cutPower(random *rand.Rand) {
	db.commits = db.commits[:1+random.IntN(len(db.commits))]
	db.flush()
	db.locked = false
}

func (db *database) release(p *process) {
	if db.writer == p {
		db.writer = nil
	}
}

func (db *database) path() string { return filepath.Join(db.sqliteDir, strconv.Itoa(db.files)+".db") }

// replace begins a new store, and returns the old one.
func (db *database) replace() *store.Store {
	old := &store.Store{Database: db.commits[len(db.commits)-1]}
	if db.sqliteDir != "" {
		old = store.At(db.path())
	}
	db.files++
	db.commits = []*tables{newTables()}
	db.corrupt = false
	return old
}

// connection is the [store.Database] of one process.
type connection struct {
	*database
	p      *process
	sqlite *store.Store
	file   int
}

func (db *database) connect(p *process) *connection { return &connection{database: db, p: p} }

func (c *connection) Close() {
	if c.sqlite != nil {
		c.sqlite.Close()
		c.sqlite = nil
	}
}

func (c *connection) fault(write bool) error {
	switch {
	case c.corrupt:
		return problem.Corrupt("runs.db", errors.New("malformed"))
	case c.disk.room != plenty && (write || c.unreadableWhenFull):
		return errFull
	}
	return nil
}

func (c *connection) Transact(mode store.Mode, f func(store.Tx) error) error {
	c.p.step()
	if err := c.fault(mode.Write); err != nil {
		return err
	}
	if mode.Write {
		if err := c.lock(mode.Hurried); err != nil {
			return err
		}
		defer c.release(c.p)
	}
	tx, file := new(observedTx), c.files
	err := c.transact(mode, func(inner store.Tx) error {
		*tx = observedTx{Tx: inner}
		err := f(tx)
		c.p.step()
		if c.files != file {
			return errors.New("the store was replaced")
		}
		return cmp.Or(err, c.fault(mode.Write))
	})
	if err == nil && tx.wrote {
		c.judge.committed(tx)
		c.changed(c.p)
	}
	c.p.step()
	return err
}

func (c *connection) lock(hurried bool) error {
	patience := 5 * time.Second
	if hurried {
		patience = 250 * time.Millisecond
	}
	for waited := time.Duration(0); c.writer != nil || c.locked; {
		if waited >= patience {
			return store.ErrBusy
		}
		pause := max(waited, 5*time.Millisecond)
		c.p.pause(pause)
		waited += pause
	}
	c.writer = c.p
	return nil
}

func (c *connection) transact(mode store.Mode, f func(store.Tx) error) error {
	if c.sqliteDir != "" {
		if c.sqlite == nil || c.file != c.files {
			c.Close()
			c.sqlite, c.file = store.At(c.path()), c.files
		}
		mode.Synced = false
		return c.sqlite.Transact(mode, f)
	}
	next := c.commits[len(c.commits)-1]
	if !mode.Write {
		return f(next)
	}
	next = next.clone()
	if err := f(next); err != nil {
		return err
	}
	c.commits = append(c.commits, next)
	if mode.Synced {
		c.flush()
	}
	return nil
}

// observedTx notes what the judge needs to know of a transaction.
type observedTx struct {
	store.Tx
	wrote, swept bool
	queued       []store.Run
	recorded     []store.Run
}

func (tx *observedTx) PutRow(row store.Row) {
	tx.wrote = true
	tx.queued = append(tx.queued, *row.Run)
	tx.Tx.PutRow(row)
}

func (tx *observedTx) PutHistory(run *store.Run) {
	tx.wrote = true
	tx.recorded = append(tx.recorded, *run)
	tx.Tx.PutHistory(run)
}

func (tx *observedTx) PutSummary(ref backends.Ref, summary store.Summary) {
	tx.wrote = true
	tx.Tx.PutSummary(ref, summary)
}

func (tx *observedTx) Sweep(project string, upTo store.ID) {
	tx.swept = true
	tx.Tx.Sweep(project, upTo)
}
