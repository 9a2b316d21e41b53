package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// querier runs statements. They are short, and none is given up half-way, so
// they take no context.
type querier struct{ conn *sql.Conn }

func (q querier) exec(query string, args ...any) error {
	_, err := q.conn.ExecContext(context.Background(), query, args...)
	return err
}

func (q querier) row(query string, args ...any) *sql.Row {
	return q.conn.QueryRowContext(context.Background(), query, args...)
}

func (q querier) each(visit func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.conn.QueryContext(context.Background(), query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (q querier) transact(begin string, f func(querier) error) error {
	if err := q.exec(begin); err != nil {
		return err
	}
	err := f(q)
	if err == nil {
		err = q.exec("COMMIT")
	}
	if err != nil {
		_ = q.exec("ROLLBACK") // some errors have rolled back already
	}
	return err
}

// Queries that [querier.runs] can complete.
const (
	fromQueue   = "SELECT run, args FROM queue "
	fromHistory = "SELECT run, NULL FROM history "
)

func (q querier) runs(query string, args ...any) (found []*Run, err error) {
	err = q.each(func(rows *sql.Rows) error {
		var record, exactArgs []byte
		if err := rows.Scan(&record, &exactArgs); err != nil {
			return err
		}
		run := new(Run)
		found = append(found, run)
		err := json.Unmarshal(record, run)
		if len(exactArgs) > 0 {
			run.Args = strings.Split(string(exactArgs[1:]), "\x00")
		}
		return err
	}, query, args...)
	return found, err
}

// first returns the first run that the query yields, or nil.
func (q querier) first(query string, args ...any) (*Run, error) {
	found, err := q.runs(query+" LIMIT 1", args...)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

// packArgs keeps bytes that JSON would replace. No argument can hold a NUL.
func packArgs(args []string) []byte {
	var packed []byte
	for _, arg := range args {
		packed = append(append(packed, 0), arg...)
	}
	return packed
}

// execJSON runs a statement whose last parameter is a record.
func (q querier) execJSON(record any, query string, args ...any) error {
	data, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return q.exec(query, append(args, string(data))...)
}

func ignoreNoRows(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return err
}

func parseRef(text string) backends.Ref {
	project, service, _ := strings.Cut(text, "/")
	return backends.Ref{Project: project, Service: service}
}

// prefix is what the refs of a project begin with; all refs, for no project.
func prefix(project string) string {
	if project == "" {
		return ""
	}
	return project + "/"
}
