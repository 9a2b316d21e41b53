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
	// Only a [StartTrier] gives these two.
	StartUnready  // it would fail now, for want of something that may come and go
	StartDoubtful // the trial has failed, but left out something that may make the start work
)

// StartTrier is an optional interface of a [Backend]. Without it, apply and doctor
// take it on trust that the scheduler can start the runner.
type StartTrier interface {
	// TryStarts has the scheduler start each command as it would the unit's runner, and returns
	// those that did not end well. Trials that are alike take one start. The units need not be
	// installed, and none is started, nor any command or other unit that one names.
	// An error means that nothing is known.
	TryStarts(ctx context.Context, trials []Trial) (map[Ref]StartFailure, error)
	// RetryStarts is a [Backend.Kick] for installed units whose latest start has failed. It first has
	// the scheduler forget that, and waits a little for the new start to work or fail.
	RetryStarts(ctx context.Context, units []Unit) error
}

// Trial is a unit, and a command that takes the place of its runner and ends at once.
type Trial struct {
	Unit    Unit
	Command []string
}

// WakeupChecker is an optional interface of a [Backend]. Without it, the scheduler
// is taken to read a unit's times as they were meant.
type WakeupChecker interface {
	// LateWakeups returns those of the units whose next wake-up comes after the time given
	// for them. One that is being woken right now, or is not armed, is not late.
	LateWakeups(ctx context.Context, latest map[Ref]time.Time) (map[Ref]LateWakeup, error)
}

// LateWakeup is a wake-up that will not come in time.
type LateWakeup struct {
	// At is zero if none will come.
	At time.Time
	// Cause is a clause in lower case, or empty if the scheduler does not tell.
	Cause string
	// Meant is set if somebody has asked the scheduler for a delay.
	Meant bool
}
