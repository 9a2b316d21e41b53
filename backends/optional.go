package backends

import "context"

// FailureReporter is an optional interface of a [Backend]. Without it, the runner
// of a daemon that has given up stays alive, or the scheduler would start it again.
type FailureReporter interface {
	// ReportsFailure reports whether a daemon's runner may exit with status 1, and
	// the scheduler then shows the unit as failed and leaves it down.
	ReportsFailure() bool
}

// EnvironReader is an optional interface of a [Backend]. Without it, `svcplan try`
// takes its own environment for the scheduler's.
type EnvironReader interface {
	// Environ returns the NAME=VALUE pairs that the scheduler gives its units.
	Environ(ctx context.Context) ([]string, error)
}
