package store

import (
	"errors"

	"github.com/svcplan/svcplan/internal/problem"
)

// Check examines the store at path, which need not exist.
func Check(path string) error {
	db := &sqliteDB{path: path, busyTimeout: busyTimeout}
	defer db.Close()
	return db.use(Mode{}, func() error {
		tx, answer := &sqlTx{conn: db.conn}, "ok"
		tx.scan("PRAGMA quick_check(1)", nil, &answer)
		if answer != "ok" {
			return problem.Corrupt(path, errors.New(answer))
		}
		return tx.err
	})
}

// CheckFormat reports only whether a later release wrote the store at path.
func CheckFormat(path string) error {
	db := &sqliteDB{path: path}
	defer db.Close()
	if err := db.use(Mode{Hurried: true}, func() error { return nil }); errors.Is(err, problem.ErrTooNew) {
		return err
	}
	return nil
}
