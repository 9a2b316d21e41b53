// Package backends is what svcplan asks of a native scheduler.
//
// Start with [Backend]. A backend is asked only for wake-ups that cover a
// schedule and to keep a daemon's runner alive; whether anything is due, and
// what to do when it fails, is the runner's business. A backend writes none
// of a unit's files: it renders them, and is told once they are on disk.
//
// Backend gains no methods, so an implementation keeps compiling. New abilities
// come as optional interfaces, and as struct fields that may be left zero.
package backends

import (
	"context"
	"errors"
	"io/fs"
)

// Backend drives one scheduler in one scope.
//
// Every method may be repeated: asking for what already holds is no error.
// A refusal by the scheduler is a [*CommandError].
//
// The method set is final. A new ability is a separate, small, optional
// interface, as with [io.WriterTo] or [fs.StatFS]: callers find it by type
// assertion, and its comment states what they do when a backend lacks it.
// The structs of this package grow by fields whose zero value means the old
// behaviour, so write their literals with field names.
type Backend interface {
	// Render returns the files that define job, and one sentence for each thing
	// that the platform cannot honour exactly. It performs no I/O, and equal
	// jobs give equal bytes.
	Render(job Job) (unit Unit, warnings []string, err error)

	// Starts returns the command that one of a unit's files starts, as it is
	// written there, even after a hand edit. It is nil if there is none to be read.
	Starts(content []byte) []string

	// Check examines what the scheduler needs in order to run jobs.
	Check(ctx context.Context, jobs []Job) []Finding

	// Observe returns the state of each unit, in order. The caller compares the
	// files; Observe reports what they cannot show. If the scheduler is unreachable
	// it returns what the disk alone says, together with [ErrUnreachable].
	Observe(ctx context.Context, units []Unit) ([]State, error)

	// List returns every unit on the machine that is named as svcplan names
	// them, with the paths of its files but not their content.
	List(ctx context.Context) ([]Unit, error)

	// Activate makes the scheduler hold each target as its files now stand, or
	// forget it if it is not to be Loaded. It works from any state, since it
	// also undoes a half-finished call. It leaves runs in progress alone.
	Activate(ctx context.Context, targets []Target) error

	// Kick starts the runners and does not wait for them. It does nothing to a
	// runner that is alive, even one that is just exiting.
	Kick(ctx context.Context, refs ...Ref) error

	// Stop ends the runners and waits until they are gone. Wake-ups stay armed.
	Stop(ctx context.Context, refs ...Ref) error

	// StartedByHand tells a runner whether it was started by the scheduler's
	// own start command (a Kick is one) rather than by a wake-up. A platform
	// that cannot tell answers false.
	StartedByHand(ctx context.Context, ref Ref) bool
}

// ErrUnreachable means that there is no scheduler to ask.
var ErrUnreachable = errors.New("the scheduler is not reachable")

// Ref names a service on a machine.
type Ref struct {
	Project string `json:"project"`
	// Service is the service's id, or [QueueKeeper].
	Service string `json:"service"`
}

// String returns PROJECT/ID.
func (r Ref) String() string { return r.Project + "/" + r.Service }

// QueueKeeper is the Service of a project's queue unit, the one unit that it has
// besides its services. That unit starts the runners of queued runs after a crash
// or a reboot. No configuration can use the name.
const QueueKeeper = "_queue"

// Unit is a rendered [Job].
type Unit struct {
	Ref
	// Enabled units have their wake-ups armed, or start at boot if KeepAlive.
	Enabled bool `json:"enabled"`
	// KeepAlive marks a daemon, as in [Job].
	KeepAlive bool `json:"keep_alive,omitempty"`
	// Files are the unit's definitions, and any links that enable them.
	Files []File `json:"files"`
}

// File is a regular file, or a symbolic link if Link is set.
type File struct {
	// Path is where the file is on the machine, without [Config.Root].
	Path string `json:"path"`
	// Mode holds the permission bits of a regular file.
	Mode    fs.FileMode `json:"mode,omitempty"`
	Content []byte      `json:"content,omitempty"`
	// Link is the path that a symbolic link points to.
	Link string `json:"link,omitempty"`
}

// State is the scheduler's own view of a unit.
type State struct {
	// Loaded means that the scheduler holds the definition.
	Loaded bool `json:"loaded,omitempty"`
	// Armed means that the unit's wake-ups, if it has any, will come.
	Armed bool `json:"armed,omitempty"`
	// Running means that the runner is alive.
	Running bool `json:"running,omitempty"`
	// Edited is the scheduler's own copy of the definition, where it keeps one
	// and somebody changed it. Activate installs it in place of the files.
	Edited []byte `json:"edited,omitempty"`
	// Faults are the ways in which the state departs from the unit, other than
	// a daemon that is not Running.
	Faults []Fault `json:"faults,omitempty"`
}

// Target is a unit and the state to put it in. Of the state, Activate uses only
// Loaded, Armed and Edited.
type Target struct {
	Unit  Unit  `json:"unit"`
	State State `json:"state"`
}

// Fault is one piece of drift.
type Fault struct {
	Kind FaultKind `json:"kind"`
	// Path is the file at fault, or the task's name in Task Scheduler.
	Path string `json:"path"`
	// Detail says what is wrong, as a clause in lower case.
	Detail string `json:"detail"`
	// Stray means that Path is a file which should not be there, such as a
	// drop-in, and that setting it aside repairs the fault.
	Stray bool `json:"stray,omitempty"`
}

// FaultKind classifies drift.
type FaultKind string

// The kinds of drift.
const (
	FaultSpec     FaultKind = "spec"     // a definition was edited, removed or added to
	FaultCommand  FaultKind = "command"  // what it starts differs
	FaultPlatform FaultKind = "platform" // disabled, stopped, masked or unloaded
	FaultOrphan   FaultKind = "orphan"   // a unit that no manifest lists
)

// Finding is the result of one check.
type Finding struct {
	// Name identifies the check, such as "scheduler" or "linger".
	Name   string `json:"name"`
	Status Status `json:"status"`
	// Message says what was found, whether or not the check passed.
	Message string `json:"message"`
	// Action is the remedy. Every finding that did not pass has one.
	Action string `json:"action"`
}

// Status is how a check came out.
type Status string

// The results of a check. Apply goes on after a warning and stops at a failure.
const (
	Pass Status = "pass"
	Warn Status = "warn"
	Fail Status = "fail"
)
