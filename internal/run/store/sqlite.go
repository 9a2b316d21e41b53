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

// sqliteDB is the file runs.db. It is opened at its first use, and created at the
// first write; until then it reads as empty.
type sqliteDB struct {
	path string
	// busyTimeout is how long to wait for a lock whose holder makes no progress.
	busyTimeout time.Duration

	mu   sync.Mutex
	db   *sql.DB
	conn *sql.Conn
	file fs.FileInfo
	// stuck means that the last wait for a lock timed out, so the next is short.
	stuck bool
	// decoded spares a runner that polls a long queue from decoding it each time.
	decoded map[ID]decodedRow
}

// Transact implements [Database].
func (s *sqliteDB) Transact(mode Mode, f func(Tx) error) error {
	begin := "BEGIN"
	switch {
	case mode.Synced:
		begin = "PRAGMA synchronous = FULL; BEGIN IMMEDIATE"
	case mode.Write:
		begin = "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE"
	}
	return s.use(mode, func() error {
		tx := &sqlTx{conn: s.conn, decoded: s.decoded}
		return tx.transact(begin, func() error { return f(tx) })
	})
}

// Close implements [Database].
func (s *sqliteDB) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.disconnect()
}

func (s *sqliteDB) disconnect() {
	if s.conn != nil {
		s.conn.Close()
	}
	if s.db != nil {
		s.db.Close()
	}
	s.db, s.conn = nil, nil
	s.decoded = nil
}

// busyBackoff paces the tries at a lock. The longer the wait, the more processes
// are competing, and their tries slow down the one that has it.
var busyBackoff = backoff.Policy{
	First: time.Millisecond, Factor: 2, Max: 3 * time.Second, Jitter: true, ByElapsed: true,
}

// use calls f until it no longer finds the database locked, or that takes too long.
func (s *sqliteDB) use(mode Mode, f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	started := time.Now()
	version, lastProgress := int64(0), started
	for range busyBackoff.Tries(context.Background()) {
		err := s.connect(mode.Write)
		if err == nil {
			err = f()
		}
		if errorCode(err) != codes.SQLITE_BUSY {
			s.stuck = s.stuck && !mode.Write
			return s.wrapError(err)
		}
		if mode.Hurried {
			return s.lockedError()
		}
		// Many runners that take turns are worth a longer wait than one stuck process.
		if current := s.dataVersion(); current != version {
			version, lastProgress = current, time.Now()
		}
		timedOut := time.Since(lastProgress) > s.busyTimeout || time.Since(started) > 20*s.busyTimeout
		if s.stuck || timedOut {
			break
		}
	}
	s.stuck = true
	return s.lockedError()
}

func (s *sqliteDB) lockedError() error {
	return problem.New(problem.Service, "%s %w", s.path, ErrBusy).
		Remedy("End the program that holds it open, and try again.")
}

func (s *sqliteDB) dataVersion() (version int64) {
	(&sqlTx{conn: s.conn}).scan("PRAGMA data_version", nil, &version) // unreadable is no progress
	return version
}

// connect opens the file, and opens it anew if repair has replaced it.
func (s *sqliteDB) connect(create bool) (err error) {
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
	s.decoded = map[ID]decodedRow{}
	location := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(s.path), "/"),
		RawQuery: "_pragma=busy_timeout(250)",
	}
	if s.db, err = sql.Open("sqlite", location.String()); err != nil {
		return err
	}
	if s.conn, err = s.db.Conn(context.Background()); err == nil {
		err = s.migrate()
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

func (s *sqliteDB) wrapError(err error) error {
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
