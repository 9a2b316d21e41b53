//go:build unix

package process

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

const tagVariable = "SVCPLAN_TREE"

type native struct {
	tag     string
	leaders []Trace
}

// running holds the commands that package exec is waiting for, by PID.
var running = struct {
	sync.Mutex
	pids map[int]bool
}{pids: map[int]bool{}}

func (t *Tree) start(cmd *exec.Cmd, _ string) (Trace, error) {
	if t.tag == "" {
		t.tag = rand.Text()
	}
	cmd.Env = append(cmd.Env, tagVariable+"="+t.tag)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	running.Lock()
	defer running.Unlock()
	start := func() error { return withUmask(t.options.Umask, func() error { return startProcess(cmd) }) }
	if err := t.options.User.Start(cmd, start); err != nil {
		return Trace{}, err
	}
	leader, _ := inspect(cmd.Process.Pid)
	trace := Trace{Tag: t.tag, PID: cmd.Process.Pid, Birth: leader.birth}
	running.pids[trace.PID] = true
	t.leaders = append(t.leaders, trace)
	return trace, nil
}

func (t *Tree) exited(pid int) {
	running.Lock()
	defer running.Unlock()
	delete(running.pids, pid)
}

// Stop sends the stop signal to every process of the tree, kills those that
// outlive the stop timeout, and returns when none is left.
func (t *Tree) Stop() {
	if t.tag != "" {
		t.family().stop(t.options)
	}
}

func (t *Tree) family() *family {
	f := newFamily(t.tag, t.leaders, true)
	f.onlyBound = t.released
	return f
}

// names describes the processes that the tree's commands have left.
func (t *Tree) names() (names []string) {
	if t.tag == "" || !mayHaveOrphans() {
		return nil
	}
	for _, pid := range t.family().members() {
		if p, alive := inspect(pid); alive {
			names = append(names, fmt.Sprintf("%s (process %d)", p.name, pid))
		}
	}
	return names
}

// Close releases the tree. What is left of it is the scheduler's to end.
func (t *Tree) Close() {}

// StopAbandoned stops what is left of a tree that another process owned.
func StopAbandoned(trace Trace, options Options) {
	var leaders []Trace
	if leader, ok := inspect(trace.PID); ok && leader.birth == trace.Birth {
		leaders = append(leaders, trace)
	}
	newFamily(trace.Tag, leaders, false).stop(options)
}

func signalNamed(name string) syscall.Signal {
	if signal := unix.SignalNum("SIG" + strings.TrimPrefix(strings.ToUpper(name), "SIG")); signal != 0 {
		return signal
	}
	return syscall.SIGTERM
}

func exitOf(state *os.ProcessState) Exit {
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return Exit{Code: 128 + int(status.Signal()), Signal: unix.SignalName(status.Signal())}
	}
	return Exit{Code: state.ExitCode()}
}

func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// OpenUntrusted opens a file in a folder that a job controls. It neither follows
// a link nor blocks on a pipe.
func OpenUntrusted(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
}
