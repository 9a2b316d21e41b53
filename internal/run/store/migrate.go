package store

import (
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
)

// migrations[n] takes the store from format n to n+1. Columns hold what queries
// need; the rest of a record is JSON, which can grow without a migration.
var migrations = [...]string{`
CREATE TABLE queue (
	id INTEGER PRIMARY KEY, ref TEXT NOT NULL, lane TEXT NOT NULL, caller TEXT NOT NULL,
	priority INTEGER NOT NULL, state INTEGER NOT NULL, args BLOB, run TEXT NOT NULL);
CREATE TABLE history (ref TEXT, id INTEGER, outcome TEXT NOT NULL, run TEXT NOT NULL, ` +
	`PRIMARY KEY (ref, id)) WITHOUT ROWID;
CREATE INDEX history_by_id ON history (id);
CREATE TABLE services (ref TEXT PRIMARY KEY, summary TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE turns (pool TEXT, caller TEXT, served INTEGER NOT NULL, PRIMARY KEY (pool, caller)) WITHOUT ROWID;`,
}

func (s *sqliteDB) migrate() error {
	tx := &sqlTx{conn: s.conn}
	var format int
	current := func() (bool, error) {
		tx.scan("PRAGMA user_version", nil, &format)
		if format > len(migrations) {
			return false, problem.TooNew(s.path, format, len(migrations))
		}
		return format == len(migrations), tx.err
	}
	if done, err := current(); done || err != nil {
		return err
	}
	return tx.transact("PRAGMA journal_mode = WAL; BEGIN IMMEDIATE", func() error {
		if done, err := current(); done || err != nil { // another process may have been faster
			return err
		}
		pending := strings.Join(migrations[max(format, 0):], "\n")
		tx.exec(fmt.Sprintf("%s PRAGMA user_version = %d", pending, len(migrations)))
		return nil
	})
}
