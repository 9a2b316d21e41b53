package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// sqlTx is a [Tx] on SQLite. With no connection, it reads as empty. Statements are
// short, and none is given up half-way, so they take no context.
type sqlTx struct {
	conn    *sql.Conn
	err     error
	decoded map[ID]decodedRow
}

func (tx *sqlTx) Err() error { return tx.err }

func (tx *sqlTx) usable() bool { return tx.conn != nil && tx.err == nil }

func (tx *sqlTx) exec(query string, args ...any) {
	if tx.usable() {
		_, tx.err = tx.conn.ExecContext(context.Background(), query, args...)
	}
}

// each scans one row after another into columns, and calls visit after each.
func (tx *sqlTx) each(query string, args []any, visit func(), columns ...any) {
	if !tx.usable() {
		return
	}
	rows, err := tx.conn.QueryContext(context.Background(), query, args...)
	if err != nil {
		tx.err = err
		return
	}
	defer rows.Close()
	for tx.err == nil && rows.Next() {
		if tx.err = rows.Scan(columns...); tx.err == nil {
			visit()
		}
	}
	tx.err = cmp.Or(tx.err, rows.Err())
}

// scan reads the one row of a query, and leaves the columns alone if there is none.
func (tx *sqlTx) scan(query string, args []any, columns ...any) {
	tx.each(query, args, func() {}, columns...)
}

func (tx *sqlTx) transact(begin string, f func() error) error {
	tx.exec(begin)
	if tx.err != nil {
		return tx.err
	}
	failure := f()
	tx.err = cmp.Or(tx.err, failure)
	tx.exec("COMMIT")
	if tx.err != nil && tx.conn != nil {
		_, _ = tx.conn.ExecContext(context.Background(), "ROLLBACK") // some errors have rolled back already
	}
	return tx.err
}

func (tx *sqlTx) encode(record any) string {
	data, err := json.Marshal(record)
	tx.err = cmp.Or(tx.err, err)
	return string(data)
}

func (tx *sqlTx) decode(data string, record any) {
	tx.err = cmp.Or(tx.err, json.Unmarshal([]byte(data), record))
}

// where returns the SQL for the fields of a filter that the queue and the history share.
func (f Filter) where() (condition string, args []any) {
	condition, args = "instr(ref, ?) = 1", []any{prefix(f.Project)}
	if f.Service != "" {
		condition, args = "ref = ?", []any{prefix(f.Project) + f.Service}
	}
	if f.ID != 0 {
		condition += " AND id = ?"
		args = append(args, f.ID)
	}
	return condition, args
}

// packArgs keeps bytes that JSON would replace. No argument can hold a NUL.
func packArgs(args []string) []byte {
	var packed []byte
	for _, arg := range args {
		packed = append(append(packed, 0), arg...)
	}
	return packed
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
