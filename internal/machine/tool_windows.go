package machine

import (
	"os/exec"
	"syscall"

	"golang.org/x/sys/windows"
)

// isolate keeps cmd from opening a window, and from hearing the console's Ctrl-C.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NO_WINDOW | windows.CREATE_NEW_PROCESS_GROUP}
}

func exitStatus(exit *exec.ExitError) int { return exit.ExitCode() }
