package cli

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"time"
)

// spool takes writes at once, and passes them on in order as fast as they are
// read. One spool serves stdout and stderr, which often end in the same place.
type spool struct {
	// limit is how many bytes may wait; writes beyond it are dropped. Zero is no limit.
	limit int
	// grace is how long flush waits. Zero is for ever.
	grace time.Duration

	mu      sync.Mutex
	waiting []spooledWrite
	size    int
	// drained is closed when all is written. It is nil while nothing waits.
	drained chan struct{}
	// stalled means that a paced write has waited in vain, and nothing was read since.
	stalled bool
}

type spooledWrite struct {
	out  io.Writer
	data []byte
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// to returns a writer to out that neither blocks nor fails.
func (s *spool) to(out io.Writer) io.Writer {
	return writerFunc(func(data []byte) (int, error) {
		s.add(spooledWrite{out, bytes.Clone(data)})
		return len(data), nil
	})
}

var errUnread = errors.New("nothing is reading")

// paced is like to, but gives a reader that is only behind the grace to make room. It fails if it drops a write.
func (s *spool) paced(out io.Writer) io.Writer {
	return writerFunc(func(data []byte) (int, error) {
		w := spooledWrite{out, bytes.Clone(data)}
		for !s.add(w) {
			if wasStalled := s.stall(); wasStalled {
				return 0, errUnread
			}
			s.flush()
		}
		return len(data), nil
	})
}

func (s *spool) stall() (already bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	already, s.stalled = s.stalled, true
	return already
}

// before returns a writer to out that waits for the spool, and then for out.
func (s *spool) before(out io.Writer) io.Writer {
	return writerFunc(func(data []byte) (int, error) {
		s.flush()
		return out.Write(data)
	})
}

func (s *spool) add(w spooledWrite) (taken bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.limit > 0 && s.size >= s.limit {
		return false
	}
	s.waiting = append(s.waiting, w)
	s.size += len(w.data)
	if s.drained == nil {
		s.drained = make(chan struct{})
		go s.drain()
	}
	return true
}

func (s *spool) drain() {
	for w, ok := s.take(); ok; w, ok = s.take() {
		_, _ = w.out.Write(w.data) // nowhere is left to report a failure
	}
}

// take returns the oldest write, or else marks the spool as drained.
func (s *spool) take() (w spooledWrite, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stalled = false
	if len(s.waiting) == 0 {
		close(s.drained)
		s.waiting, s.drained = nil, nil
		return w, false
	}
	w, s.waiting = s.waiting[0], s.waiting[1:]
	s.size -= len(w.data)
	return w, true
}

// flush waits until all is written, or the grace is over.
func (s *spool) flush() {
	s.mu.Lock()
	drained := s.drained
	s.mu.Unlock()
	if drained == nil {
		return
	}
	var over <-chan time.Time
	if s.grace > 0 {
		over = time.After(s.grace)
	}
	select {
	case <-drained:
	case <-over:
	}
}
