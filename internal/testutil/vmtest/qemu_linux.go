package vmtest

import (
	"os/exec"
	"syscall"
)

// endWithTest keeps a test that is killed, or times out, from leaving its machine on.
func endWithTest(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
