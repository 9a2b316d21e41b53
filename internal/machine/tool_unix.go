//go:build unix

package machine

import (
	"os/exec"
	"syscall"
)

// isolate gives cmd a process group of its own, so that a timeout ends its
// children too, and a second Ctrl-C does not interrupt the rollback that the first began.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}

// exitStatus counts a signal as the shell does, since -1 stands for a timeout.
func exitStatus(exit *exec.ExitError) int {
	if status, ok := exit.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return exit.ExitCode()
}
