package backends

import (
	"context"
	"time"
)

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

// Rearmer is an optional interface of a [Backend]. Without it, wake-ups are taken
// to follow the clock when that is set back.
type Rearmer interface {
	// StuckTimers returns those of the units whose wake-ups still go by the clock as it was.
	StuckTimers(ctx context.Context, refs []Ref) ([]Ref, error)
	// Rearm has their wake-ups go by the clock as it is.
	Rearm(ctx context.Context, refs []Ref) error
	// WokenByTimer tells a queue unit that it was not started for its folder, but at boot or
	// because the clock was set. A platform that cannot tell answers false.
	WokenByTimer() bool
}

// SoftRebooter is an optional interface of a [Backend]. Without it, only a boot or
// a login is a startup.
type SoftRebooter interface {
	// LastSoftReboot identifies the latest restart of all but the kernel, and says
	// when it was. The id is empty if there was none since the boot.
	LastSoftReboot(ctx context.Context) (id string, at time.Time, err error)
}

// StartExplainer is an optional interface of a [Backend]. Without it, a runner that
// the scheduler cannot start shows only by the runs that do not happen.
type StartExplainer interface {
	// StartFailures returns those of the units whose latest start did not get as far as the
	// runner. A runner that started and reported a failed run is none of them. It starts nothing.
	StartFailures(ctx context.Context, refs []Ref) (map[Ref]StartFailure, error)
}

// StartFailure says why a start did not get as far as the runner.
type StartFailure struct {
	Kind StartKind
	// Reason is the scheduler's own, as a clause in lower case.
	Reason string
	// Remedy says what to mend, as a clause in lower case. It may be empty.
	Remedy string
}

// StartKind says whether a start that did not get as far as the runner is trouble.
type StartKind int

// What can become of such a start.
const (
	StartFailed  StartKind = iota // it is trouble
	StartSkipped                  // a native condition is unmet, which is an intended skip
	StartWaiting                  // it waits for something that may well come
)
