// Package store keeps the queue, the history and each service's standing in one
// SQLite file, which all runners and commands of a scope share.
//
// Start with [Store]. A [Run] is in the queue from [Store.Add] through
// [Store.Claim], until [Store.Finish] moves it to the history and updates the
// service's [Summary]. Each of those is one transaction.
package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/svcplan/svcplan/internal/problem"
)

// migrations[n] takes the store from format n to n+1. Columns hold what queries
// need; the rest of a record is JSON, which can grow without a migration.
var migrations = [...]string{`
CREATE TABLE queue (
	id INTEGER PRIMARY KEY, ref TEXT NOT NULL, lane TEXT NOT NULL, caller TEXT NOT NULL,
	priority INTEGER NOT NULL, state INTEGER NOT NULL, args BLOB, run TEXT NOT NULL);
CREATE TABLE history (ref TEXT, id INTEGER, outcome TEXT NOT NULL, run TEXT NOT NULL, PRIMARY KEY (ref, id)) WITHOUT ROWID;
CREATE INDEX history_by_id ON history (id);
CREATE TABLE services (ref TEXT PRIMARY KEY, summary TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE turns (pool TEXT, caller TEXT, served INTEGER NOT NULL, PRIMARY KEY (pool, caller)) WITHOUT ROWID;`,
}

// Store is the file runs.db. It is opened at its first use, and created at the
// first write; until then it reads as empty. It is safe for concurrent use.
type Store struct {
	// BusyTimeout is how long to wait for a lock whose holder makes no progress.
	BusyTimeout time.Duration

	path string
	mu   sync.Mutex
	db   *sql.DB
	conn *sql.Conn
	file fs.FileInfo
	// stuck means that the last wait for a lock was in vain, so the next is short.
	stuck bool
}

// At returns the store at path.
func At(path string) *Store { return &Store{path: path, BusyTimeout: 5 * time.Second} }

// Close releases the file.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.disconnect()
}

func (s *Store) disconnect() {
	if s.conn != nil {
		s.conn.Close()
	}
	if s.db != nil {
		s.db.Close()
	}
	s.db, s.conn = nil, nil
}

// Check examines the store at path, which need not exist.
func Check(path string) error {
	s := At(path)
	defer s.Close()
	return s.read(func(q querier) error {
		var answer string
		if err := q.row("PRAGMA quick_check(1)").Scan(&answer); err != nil || answer == "ok" {
			return err
		}
		return problem.Corrupt(path, errors.New(answer))
	})
}

// CheckFormat reports only whether a later release wrote the store at path.
func CheckFormat(path string) error {
	s := At(path)
	s.BusyTimeout = 0
	defer s.Close()
	if err := s.read(func(querier) error { return nil }); errors.Is(err, problem.ErrTooNew) {
		return err
	}
	return nil
}

// durability says whether a commit waits for the disk. One that does not
// survives any crash but that of the machine.
type durability string

const (
	synced   durability = "FULL"
	unsynced durability = "NORMAL"
)

// read calls f, unless there is no store yet.
func (s *Store) read(f func(querier) error) error { return s.use(false, f) }

// write calls f in a transaction. It may call it again, from the start.
func (s *Store) write(d durability, f func(querier) error) error {
	return s.use(true, func(q querier) error {
		return q.transact("PRAGMA synchronous = "+string(d)+"; BEGIN IMMEDIATE", f)
	})
}

// longestPause bounds the wait between two tries at a lock.
const longestPause = 3 * time.Second

func (s *Store) use(create bool, f func(querier) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	started := time.Now()
	var progress int64
	for progressed := started; ; {
		err := s.connect(create)
		if err == nil && s.conn != nil {
			err = f(querier{s.conn})
		}
		if code(err) != codes.SQLITE_BUSY {
			s.stuck = s.stuck && !create
			return s.wrapError(err)
		}
		// A crowd of runners deserves more patience than one stuck process.
		if version := s.dataVersion(); version != progress {
			progress, progressed = version, time.Now()
		}
		if s.stuck || time.Since(progressed) > s.BusyTimeout || time.Since(started) > 20*s.BusyTimeout {
			s.stuck = true
			return problem.New(problem.Service, "%s is locked", s.path).Remedy("End the program that holds it open, and try again.")
		}
		// The longer the wait, the bigger the crowd, whose tries slow down the holder.
		time.Sleep(rand.N(min(time.Since(started)+time.Millisecond, longestPause)))
	}
}

func (s *Store) dataVersion() (version int64) {
	if s.conn != nil {
		_ = querier{s.conn}.row("PRAGMA data_version").Scan(&version) // unreadable is no progress
	}
	return version
}

// connect opens the file, and opens it anew if repair has replaced it.
func (s *Store) connect(create bool) (err error) {
	file, err := os.Stat(s.path)
	if err == nil && s.conn != nil && os.SameFile(file, s.file) {
		return nil
	}
	s.disconnect()
	if errors.Is(err, fs.ErrNotExist) {
		if !create {
			return nil
		}
		file, err = createPrivate(s.path)
	}
	if err != nil {
		return err
	}
	s.file = file
	location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(s.path), "/"), RawQuery: "_pragma=busy_timeout(250)"}
	if s.db, err = sql.Open("sqlite", location.String()); err != nil {
		return err
	}
	if s.conn, err = s.db.Conn(context.Background()); err == nil {
		err = s.migrate(querier{s.conn})
	}
	if err != nil {
		s.disconnect()
	}
	return err
}

// createPrivate comes before SQLite, which would let everyone read the file.
func createPrivate(path string) (fs.FileInfo, error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		f.Close()
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.Stat(path)
}

func (s *Store) migrate(q querier) error {
	var format int
	current := func() (bool, error) {
		err := q.row("PRAGMA user_version").Scan(&format)
		if format > len(migrations) {
			err = problem.TooNew(s.path, format, len(migrations))
		}
		return format == len(migrations), err
	}
	if done, err := current(); done || err != nil {
		return err
	}
	return q.transact("PRAGMA journal_mode = WAL; BEGIN IMMEDIATE", func(q querier) error {
		if done, err := current(); done || err != nil { // another process may have been faster
			return err
		}
		return q.exec(fmt.Sprintf("%s PRAGMA user_version = %d", strings.Join(migrations[max(format, 0):], "\n"), len(migrations)))
	})
}

func code(err error) int {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return failure.Code() & 0xff
	}
	return codes.SQLITE_OK
}

func (s *Store) wrapError(err error) error {
	_, garbled := errors.AsType[*json.SyntaxError](err)
	switch c := code(err); {
	case garbled || c == codes.SQLITE_CORRUPT || c == codes.SQLITE_NOTADB:
		s.disconnect() // Windows would not let repair move it
		return problem.Corrupt(s.path, err)
	case c != codes.SQLITE_OK:
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return err
}
