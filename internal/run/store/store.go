// Package store keeps what is known of runs.
//
// Start with [Store], one SQLite file that all runners and commands of a scope
// share. A [Run] is in its queue from [Store.Add] through [Store.Claim], until
// [Store.Finish] moves it to the history and updates the service's [Summary]. Each
// of those is one transaction.
//
// [Dir] is a service's run folder: its lock, its ledger and the other small files
// that must still work when the database is locked, full or corrupt.
package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/problem"
)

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
	// stuck means that the last wait for a lock timed out, so the next is short.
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

// busyBackoff paces the tries at a lock. The longer the wait, the more processes
// are competing, and their tries slow down the one that has it.
var busyBackoff = backoff.Policy{
	First: time.Millisecond, Factor: 2, Max: 3 * time.Second, Jitter: true, ByElapsed: true,
}

// use calls f until it no longer finds the database locked, or that takes too long.
func (s *Store) use(create bool, f func(querier) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	started := time.Now()
	version, lastProgress := int64(0), started
	for range busyBackoff.Tries(context.Background()) {
		err := s.connect(create)
		if err == nil && s.conn != nil {
			err = f(querier{s.conn})
		}
		if errorCode(err) != codes.SQLITE_BUSY {
			s.stuck = s.stuck && !create
			return s.wrapError(err)
		}
		// Many runners that take turns are worth a longer wait than one stuck process.
		if current := s.dataVersion(); current != version {
			version, lastProgress = current, time.Now()
		}
		timedOut := time.Since(lastProgress) > s.BusyTimeout || time.Since(started) > 20*s.BusyTimeout
		if s.stuck || timedOut {
			break
		}
	}
	s.stuck = true
	return problem.New(problem.Service, "%s is locked", s.path).
		Remedy("End the program that holds it open, and try again.")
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
	connected := err == nil && s.conn != nil
	if connected && os.SameFile(file, s.file) {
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
	location := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(s.path), "/"),
		RawQuery: "_pragma=busy_timeout(250)",
	}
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

// createPrivate creates the file before SQLite does, which would let everyone read the file.
func createPrivate(path string) (fs.FileInfo, error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		f.Close()
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.Stat(path)
}

func errorCode(err error) int {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return failure.Code() & 0xff
	}
	return codes.SQLITE_OK
}

func (s *Store) wrapError(err error) error {
	_, badRecord := errors.AsType[*json.SyntaxError](err)
	switch code := errorCode(err); {
	case badRecord, code == codes.SQLITE_CORRUPT, code == codes.SQLITE_NOTADB:
		s.disconnect() // Windows would not let repair move it
		return problem.Corrupt(s.path, err)
	case code != codes.SQLITE_OK:
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return err
}
