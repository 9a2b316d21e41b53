// Package problem gives an error a stable code and a remedy. Start with [New].
package problem

import (
	"errors"
	"fmt"
)

// Code is the error.code of JSON output.
type Code string

// The codes.
const (
	Usage         Code = "USAGE"
	ConfigInvalid Code = "CONFIG_INVALID"
	RunFailed     Code = "RUN_FAILED"
	Service       Code = "SERVICE_ERROR"
	CommandFailed Code = "SERVICE_COMMAND_FAILED"
	CorruptState  Code = "SERVICE_CORRUPT_STATE"
)

// ExitStatus is what svcplan exits with after an error of this code.
func (c Code) ExitStatus() int {
	switch c {
	case Service:
		return 21
	case CommandFailed:
		return 22
	case CorruptState:
		return 23
	default:
		return 1
	}
}

// Error is a failure that the user can do something about.
type Error struct {
	Code Code
	// Suggestion is the remedy, in sentences.
	Suggestion string
	// Actions are commands that carry the remedy out.
	Actions []string

	cause error
}

// New returns an error with a message formatted as by [fmt.Errorf].
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, cause: fmt.Errorf(format, args...)}
}

// Remedy sets the suggestion and the actions, and returns e.
func (e *Error) Remedy(suggestion string, actions ...string) *Error {
	e.Suggestion, e.Actions = suggestion, actions
	return e
}

func (e *Error) Error() string { return e.cause.Error() }
func (e *Error) Unwrap() error { return e.cause }

// What can be wrong with a stored file, for [errors.Is].
var (
	ErrCorrupt = errors.New("is corrupt")
	ErrTooNew  = errors.New("was written by a later release")
)

// Corrupt reports a stored file that cannot be understood.
func Corrupt(path string, cause error) *Error {
	return New(CorruptState, "%s %w: %w", path, ErrCorrupt, cause).
		Remedy("Run `svcplan repair`: it keeps the bad file and rebuilds it.", "svcplan repair")
}

// TooNew reports a stored file that a later release wrote.
func TooNew(path string, format, known int) *Error {
	return New(Service, "%s %w: it has format %d, and this svcplan reads up to %d", path, ErrTooNew, format, known).
		Remedy("It was left untouched; upgrade svcplan.")
}
