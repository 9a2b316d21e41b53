package backends

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// Scope says whose scheduler is meant.
type Scope string

// The scopes.
const (
	User   Scope = "user"   // one user's own scheduler
	System Scope = "system" // the machine's scheduler
)

// Config describes the machine that a backend works on, which need not be this
// one. Paths are in that machine's form.
type Config struct {
	Scope Scope
	// User, UID and Home describe the account that svcplan runs as.
	User string
	UID  int
	Home string
	// ConfigHome is $XDG_CONFIG_HOME, and RuntimeDir $XDG_RUNTIME_DIR, or their defaults.
	ConfigHome, RuntimeDir string
	// StateDir is svcplan's state folder.
	StateDir string
	// Zone is the machine's time zone. Nil is UTC.
	Zone *time.Location
	// HasZone reports whether the machine's own database has a zone. Nil means that it has all.
	HasZone func(name string) bool
	// Root, if set, is the folder under which the machine's files are found.
	Root string
	// Exec runs the scheduler's tool. If nil, the scheduler is unreachable.
	Exec Exec
}

// Exec runs a program to its end and returns its standard output. A program
// that ran and failed gives a [*CommandError], and one that is not there
// [ErrUnreachable]. It may be called from several goroutines at once.
type Exec func(ctx context.Context, argv ...string) (stdout []byte, err error)

// CommandError is a refusal by a scheduler's tool.
type CommandError struct {
	// Argv is the command that was refused.
	Argv []string
	// Status is the exit status, or -1 if the tool was ended for taking too long.
	Status int
	// Stderr is the tool's standard error, or the backend's own account of the failure.
	Stderr string
}

func (e *CommandError) Error() string {
	const shown = 8 // a batch can name a thousand units
	command := strings.Join(e.Argv[:min(len(e.Argv), shown)], " ")
	if len(e.Argv) > shown {
		command += fmt.Sprintf(" (and %d more)", len(e.Argv)-shown)
	}
	outcome := fmt.Sprintf("exited with status %d", e.Status)
	if e.Status < 0 {
		outcome = "timed out"
	}
	if stderr := strings.TrimSpace(e.Stderr); stderr != "" {
		outcome += ": " + stderr
	}
	return fmt.Sprintf("`%s` %s", command, outcome)
}
