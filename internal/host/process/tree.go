// Package process starts programs and ends them with all that they started.
//
// Start with [Tree]. On Windows a tree is a job object. Unix has no such thing
// without privileges, so there a process belongs to a tree by descent, by
// session, or by a tag in its environment.
//
// The package also has what else a runner needs to know or do about processes:
// [LookPath] and [Script] prepare a command, [LastBoot] and [LastLogin] identify
// a startup, and [ListenForStop] and [SendStop] stand in for SIGTERM on Windows.
package process

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"syscall"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/account"
)

// Options hold for every process of a tree.
type Options struct {
	// StopSignal names the signal that asks the processes to stop; TERM by default.
	StopSignal string
	// StopTimeout is how long after that signal the tree is killed.
	StopTimeout time.Duration
	// OnlyMain spares the others the stop signal, for as long as the main process lives. It is for Unix.
	OnlyMain bool
	// Shell names a program that is not the main process, if a command starts it and it waits for one other.
	Shell string
	// Umask is nil for the caller's. It is for Unix.
	Umask *int
	// User is who the processes run as; nil for the caller.
	User *account.User
	// MemoryBytes, CPUPercent and Nice are applied on Windows alone. Elsewhere
	// they are the scheduler's to apply.
	MemoryBytes      int64
	CPUPercent, Nice int
	// Started, if set, is called after each start.
	Started func(Trace)
	// Exited, if set, is called after each end, before the wait for the last of the output.
	Exited func()
}

// The errors of [SignalMain].
var (
	ErrNotRunning = errors.New("it is not running")
	ErrNoMain     = errors.New("its first process is a shell that does not wait for exactly one program")
)

// Trace is what [StopAbandoned] needs to find a tree whose owner died.
type Trace struct {
	Tag string `json:"tag"`
	PID int    `json:"pid"`
	// Birth is the start time, which tells the process from a later one with the same PID.
	Birth string `json:"birth,omitempty"`
}

// Command is one program to run.
type Command struct {
	Argv []string
	// Line, if set, is the exact command line that Windows is given.
	Line string
	// Path lists the folders in which Argv[0] is sought.
	Path []string
	Dir  string
	Env  []string
	// Stdin may be nil.
	Stdin io.Reader
	// Output takes standard output, and standard error too unless Errors is set.
	// A process left in the background may write to them after Run has returned.
	Output, Errors io.Writer
}

// Exit is how a process ended.
type Exit struct {
	// Code is the exit status, or 128 plus the number of the fatal signal.
	Code int
	// Signal names that signal, if there was one.
	Signal string
	// Stopped means that the context ended before the process did.
	Stopped bool
	// OutOfMemory means that the kernel killed a process of the unit meanwhile, for want of memory.
	OutOfMemory bool
}

func (e Exit) String() string {
	if e.Signal != "" {
		return "killed by " + e.Signal
	}
	return fmt.Sprintf("exit status %d", e.Code)
}

// Tree is a series of commands and all their descendants. Its methods are for
// one goroutine at a time.
type Tree struct {
	options Options
	// released is set by [Tree.Release].
	released    bool
	signalDelay time.Duration
	native
}

// NewTree returns an empty tree, which the caller must close or release.
func NewTree(options Options) *Tree { return &Tree{options: options, signalDelay: sharedSignalDelay} }

// Run runs c to its end. If ctx ends first, the whole tree is stopped. An error
// means that c could not be started.
func (t *Tree) Run(ctx context.Context, c Command) (Exit, error) {
	cmd, err := command(c, t.options.User)
	if err != nil {
		return Exit{}, err
	}
	var streams pipes
	defer streams.drain()
	// Only the owner of a pipe can open it again, as /dev/stdout.
	if err := t.options.User.Do(func() error { return streams.connect(cmd, c) }); err != nil {
		return Exit{}, err
	}
	killsBefore := memoryKills()
	trace, err := t.start(cmd, c.Line)
	if err != nil {
		return Exit{}, err
	}
	if t.options.Started != nil {
		t.options.Started(trace)
	}

	stopped := make(chan struct{})
	cancelStop := context.AfterFunc(ctx, func() {
		defer close(stopped)
		t.Stop()
	})
	err = cmd.Wait()
	if cmd.ProcessState != nil && exitOf(cmd.ProcessState).Code == terminated {
		select {
		case <-stopped:
		case <-time.After(t.signalDelay):
		}
	}
	stopping := !cancelStop()
	if stopping {
		<-stopped
	}
	t.exited(trace.PID)
	if t.options.Exited != nil {
		t.options.Exited()
	}
	if cmd.ProcessState == nil {
		return Exit{}, err
	}
	exit := exitOf(cmd.ProcessState)
	exit.Stopped = stopping
	exit.OutOfMemory = memoryKills() > killsBefore
	return exit, nil
}

func command(c Command, user *account.User) (*exec.Cmd, error) {
	if len(c.Argv) == 0 {
		return nil, errors.New("the command is empty")
	}
	// Package exec would report a missing folder as a missing program.
	if err := CheckFolder(user, c.Dir); err != nil {
		return nil, fmt.Errorf("working folder %s: %w", c.Dir, err)
	}
	program, err := LookPathAs(user, c.Argv[0], c.Path, c.Dir)
	if err != nil {
		return nil, err
	}
	env := append([]string{}, c.Env...) // nil would inherit the caller's
	return &exec.Cmd{Path: program, Args: c.Argv, Dir: c.Dir, Env: env}, nil
}

// A SIGTERM to a whole unit can end a command before it ends the caller's context.
// That is a stop all the same, and no failure of the command's.
const (
	terminated        = 128 + int(syscall.SIGTERM)
	sharedSignalDelay = 500 * time.Millisecond
)

// killTimeout bounds the wait for killed processes, which may be stuck in the kernel.
const killTimeout = 5 * time.Second

// exitPoll paces the wait for processes to exit.
var exitPoll = backoff.Policy{First: time.Millisecond, Factor: 2, Max: 100 * time.Millisecond}
