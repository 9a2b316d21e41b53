package cli

import (
	"errors"
	"io"
	"runtime"
	"sync"
	"syscall"

	"github.com/svcplan/svcplan/internal/problem"
)

// checkedWriter remembers the first write that failed, so that views need not look.
type checkedWriter struct {
	out io.Writer

	mu  sync.Mutex
	err error
}

func (w *checkedWriter) Write(data []byte) (int, error) {
	n, err := w.out.Write(data)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = err
	}
	return n, err
}

// failure is nil if all was written, or if the reader has only had enough, as `head` does.
func (w *checkedWriter) failure() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil || isClosedPipe(w.err) {
		return nil
	}
	return problem.New(problem.Usage, "the output is incomplete: %w", w.err).
		Remedy("Make room there, or send it elsewhere. Whatever else the command did stays done.")
}

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232)
	if runtime.GOOS == "windows" {
		return errors.Is(err, brokenPipe) || errors.Is(err, noData)
	}
	return errors.Is(err, syscall.EPIPE)
}
