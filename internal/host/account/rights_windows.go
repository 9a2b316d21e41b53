package account

import (
	"errors"
	"os"
)

// Here [Lookup] finds no [User] and nobody is root, so jobs run as their runner does.
const threadsHaveRights = false

// CheckExecutable has nothing to check on Windows.
func (u *User) CheckExecutable(string) error { return nil }

func (u *User) do(func() error) error { return errors.ErrUnsupported }

func (u *User) readInput(string, int64) ([]byte, error) { return nil, errors.ErrUnsupported }

func (u *User) makeFolder(string) error { return errors.ErrUnsupported }

func findOpenStep(path string, _ *User) (_ openStep, found bool) { return openStep{dir: path}, true }

func openInput(path string) (*os.File, error) { return os.Open(path) }

// Owner returns "": an administrator has the user scope of the account that was elevated.
func Owner(string) string { return "" }
