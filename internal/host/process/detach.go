package process

import (
	"os"
	"os/exec"
	"os/signal"
	"syscall"
)

// Detach runs this program again with args, safe from whatever ends the
// caller's process group, and returns its exit status. An interrupt is passed on.
// On SIGTERM it returns zero and leaves the program running.
func Detach(args ...string) (int, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	cmd := exec.Command(self, args...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = detached()
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case err := <-ended:
			if cmd.ProcessState == nil {
				return 0, err
			}
			return exitOf(cmd.ProcessState).Code, nil
		case received := <-signals:
			if received != os.Interrupt {
				return 0, nil
			}
			_ = cmd.Process.Signal(received) // it may have just ended
		}
	}
}
