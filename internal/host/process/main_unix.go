//go:build unix

package process

import (
	"fmt"
	"slices"
	"syscall"
	"time"
)

// main returns the first process of the command that is running. That is
// not a shell which only waits for one program, as Debian's does even for the last of its script.
func (f *family) main(shell string) (pid int, err error) {
	table := slices.DeleteFunc(processTable(), func(p entry) bool { return p.zombie })
	isLeader := func(p entry) bool {
		return slices.ContainsFunc(f.leaders, func(t Trace) bool { return t.PID == p.pid && t.Birth == p.birth })
	}
	i := slices.IndexFunc(table, isLeader)
	if i < 0 {
		return 0, ErrNotRunning
	}
	leader := table[i]
	if leader.name != shell {
		return leader.pid, nil
	}
	children := slices.DeleteFunc(table, func(p entry) bool { return p.parent != leader.pid })
	if len(children) != 1 {
		return 0, ErrNoMain
	}
	return children[0].pid, nil
}

// SignalMain sends a signal to the main process of a tree that another process owns. It
// reports whether that process was still alive a moment later.
func SignalMain(trace Trace, options Options, signal string) (survived bool, err error) {
	pid, err := newFamily(trace.Tag, []Trace{trace}, false).main(options.Shell)
	if err != nil {
		return false, err
	}
	if err := syscall.Kill(pid, signalNamed(signal)); err != nil {
		return false, fmt.Errorf("process %d: %w", pid, err)
	}
	const moment = 200 * time.Millisecond
	return !exitPoll.Until(moment, func() bool {
		p, alive := inspect(pid)
		return !alive || p.zombie
	}), nil
}

// withUmask calls start with the process's mask set, which a child can only inherit. The caller
// holds the lock of running.
func withUmask(mask *int, start func() error) error {
	if mask != nil {
		defer syscall.Umask(syscall.Umask(*mask))
	}
	return start()
}
