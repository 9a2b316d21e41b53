// Package logs writes and reads the output of runs.
//
// Start with [Stream], which cuts one run's output into masked [Line]s for a
// [Sink] such as a [File]. [Tail] and [Reader] read the files back. Memory does
// not grow with the output on either side.
package logs

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"time"
	"unicode/utf8"
)

// Line is one line of a log.
type Line struct {
	Time time.Time `json:"time"`
	Run  string    `json:"run"`
	// Note marks a remark of svcplan's own, as opposed to the job's output.
	Note bool   `json:"note,omitempty"`
	Text string `json:"text"`
}

// Labelled returns the text, marked if it is a note.
func (l Line) Labelled() string {
	if l.Note {
		return "svcplan: " + l.Text
	}
	return l.Text
}

// Sink takes lines, which it must not keep.
type Sink func([]Line)

const (
	// maxLine is where an endless line is broken.
	maxLine = 16 << 10
	// lastLines is how many lines of output a stream remembers, and lastWidth how much of each.
	lastLines, lastWidth = 20, 500
)

// Stream is the log of one run. It is safe for concurrent use.
type Stream struct {
	run     string
	sink    Sink
	secrets *Secrets

	mu     sync.Mutex
	masker masker
	lines  splitter
	last   []string
	closed bool
}

// NewStream returns the stream of the run with the id.
func NewStream(sink Sink, run string, secrets *Secrets) *Stream {
	s := &Stream{run: run, sink: sink, secrets: secrets}
	s.masker = masker{secrets: secrets, out: &s.lines}
	return s
}

// Write takes the job's output. It never fails: a job must not stop for its log.
func (s *Stream) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.masker.filter(p, false)
		s.send()
	}
	return len(p), nil
}

// EndLine ends a line that a command left open.
func (s *Stream) EndLine() {
	s.mu.Lock()
	open := len(s.lines.partial) > 0 || len(s.masker.pending) > s.masker.shown
	s.mu.Unlock()
	if open {
		_, _ = s.Write([]byte{'\n'})
	}
}

// Notef adds a remark of svcplan's own, even after Close.
func (s *Stream) Notef(format string, args ...any) {
	var notes []Line
	for text := range strings.SplitSeq(s.secrets.Mask(fmt.Sprintf(format, args...)), "\n") {
		notes = append(notes, Line{Time: time.Now(), Run: s.run, Note: true, Text: text})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sink(notes)
}

// Close drops whatever a process left in the background still writes, and
// returns the last lines of output.
func (s *Stream) Close() []string {
	s.EndLine()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.last
}

func (s *Stream) send() {
	batch := s.lines.whole
	if len(batch) == 0 {
		return
	}
	now := time.Now()
	for i := range batch {
		batch[i].Time, batch[i].Run = now, s.run
	}
	s.sink(batch)
	for _, line := range batch[max(0, len(batch)-lastLines):] {
		s.last = append(s.last, shortened(line.Text))
	}
	s.last = s.last[max(0, len(s.last)-lastLines):]
	s.lines.whole = batch[:0]
}

// shortened keeps both ends of a long line: after a row of dots or backspaces, the error is at its end.
func shortened(text string) string {
	const ellipsis = " ... "
	if len(text) <= lastWidth {
		return text
	}
	start := text[:boundary([]byte(text[:lastWidth]), lastWidth/2)]
	end := text[len(text)-lastWidth/2+len(ellipsis):]
	return start + ellipsis + strings.ToValidUTF8(end, "")
}

// splitter cuts a stream into lines. Of a line that is drawn again and again, as a progress
// bar is with carriage returns, it keeps the last state.
type splitter struct {
	whole   []Line
	partial []byte
	// returned means that a carriage return has followed partial, so more text replaces it.
	returned bool
}

func (s *splitter) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		text, ended := bytes.CutSuffix(piece, []byte{'\n'})
		for more := true; more; {
			var state []byte
			state, text, more = bytes.Cut(text, []byte{'\r'})
			s.add(state)
			s.returned = s.returned || more
		}
		if ended {
			s.whole = append(s.whole, Line{Text: string(s.partial)})
			s.partial, s.returned = s.partial[:0], false
		}
	}
	return len(p), nil
}

func (s *splitter) add(text []byte) {
	if s.returned && len(text) > 0 {
		s.partial, s.returned = s.partial[:0], false
	}
	s.partial = append(s.partial, text...)
	for len(s.partial) > maxLine {
		end := boundary(s.partial, maxLine)
		s.whole = append(s.whole, Line{Text: string(s.partial[:end])})
		s.partial = append(s.partial[:0], s.partial[end:]...)
	}
}

// boundary returns the length, up to limit, at which text can be cut without
// splitting a character.
func boundary(text []byte, limit int) int {
	if len(text) <= limit {
		return len(text)
	}
	for end := limit; end > limit-utf8.UTFMax; end-- {
		if utf8.RuneStart(text[end]) {
			return end
		}
	}
	return limit
}
