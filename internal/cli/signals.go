package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// untilInterrupted returns a context that ends when svcplan is asked to.
func untilInterrupted(args []string) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	switch isRunner := len(args) > 0 && args[0] == "run"; {
	case signal.Ignored(syscall.SIGHUP): // listening would undo nohup
	case isRunner: // it has no terminal, so the signal is meant for its job, as after a rotation of logs
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	default:
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(context.Background(), signals...)
}

// surviveBrokenPipe keeps a closed pipe, as in "apply | head", from killing work that
// must not stop half way. Ignoring the signal instead would pass that on to jobs.
func surviveBrokenPipe() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

// dieOfSIGTERM ends the process as that signal would have, had it not been caught.
func dieOfSIGTERM() {
	signal.Reset(syscall.SIGTERM)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(syscall.SIGTERM) == nil {
		time.Sleep(time.Second) // another thread may be the one to get it
	}
}
