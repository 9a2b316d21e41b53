package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
	"unicode/utf8"
)

// patience is how long the rest of a message may take, unless its first line has only brackets,
// as when it is pretty-printed. A client that sends one broken line waits for its error.
const patience = 3 * time.Second

var errTooLong = &Error{
	Code:    codeInvalidRequest,
	Message: fmt.Sprintf("invalid request: a message may have up to %d bytes", MaxMessage),
}

// reader finds the messages of a stream, however they are laid out.
type reader struct {
	lines *lines
	// broken is the first line of a message that was refused, while its rest may still be coming.
	broken []byte
}

func newReader(ctx context.Context, in io.Reader) *reader { return &reader{lines: readLines(ctx, in)} }

// next returns a JSON value without spaces. A broken message gives one [*Error], however many lines it has.
func (r *reader) next() ([]byte, error) {
	first, err := r.lines.next(nil)
	for err == nil && r.continuesBroken(first) {
		first, err = r.lines.next(nil)
	}
	if err != nil {
		return nil, err
	}
	r.broken = nil
	r.lines.giveBack(first)
	text := &feed{lines: r.lines}
	message, err := text.decode()
	if err == nil {
		return message, nil
	}
	// The later lines may be messages of their own, after one that was cut short.
	r.broken = first
	r.lines.giveBack(text.taken[1:]...)
	switch {
	case errors.Is(err, errTooLong):
		return nil, errTooLong
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, &Error{Code: codeParse, Message: "parse error: the message is incomplete"}
	default:
		const format = "parse error in line %d of the message: %v"
		return nil, &Error{Code: codeParse, Message: fmt.Sprintf(format, len(text.taken), err)}
	}
}

// continuesBroken goes by the layout: the rest of a message is indented, or cannot begin another.
func (r *reader) continuesBroken(line []byte) bool {
	if !startsWith(r.broken, "{[") {
		return false
	}
	if indent(line) <= indent(r.broken) {
		return startsWith(line, `"}],`)
	}
	isRequest := startsWith(line, "{") && bytes.Contains(line, []byte(`"jsonrpc"`)) && json.Valid(line)
	return !isRequest || startsWith(r.broken, "[")
}

func indent(line []byte) int { return len(line) - len(bytes.TrimLeft(line, " \t")) }

// startsWith reports whether the first byte after any spaces is one of firsts.
func startsWith(text []byte, firsts string) bool {
	text = bytes.TrimSpace(text)
	return len(text) > 0 && bytes.ContainsAny(text[:1], firsts)
}

// feed hands a decoder one line at a time, so that it never waits for more than its message.
type feed struct {
	lines *lines
	taken [][]byte
	size  int
	// rest is what the decoder has yet to get of the last line.
	rest bytes.Reader
}

func (f *feed) Read(p []byte) (int, error) {
	if f.rest.Len() > 0 {
		return f.rest.Read(p)
	}
	var timeout <-chan time.Time
	if len(f.taken) > 0 && len(bytes.Trim(f.taken[0], "{[ \t")) > 0 {
		timeout = time.After(patience)
	}
	line, err := f.lines.next(timeout)
	if err != nil {
		return 0, err
	}
	f.taken = append(f.taken, line)
	if f.size += len(line); f.size > MaxMessage {
		return 0, errTooLong
	}
	f.rest.Reset(append(slices.Clip(line), '\n'))
	return f.rest.Read(p)
}

// decode reads one value, and gives back another that begins on its last line.
func (f *feed) decode() ([]byte, error) {
	var value json.RawMessage
	decoder := json.NewDecoder(f)
	if err := decoder.Decode(&value); err != nil {
		return nil, err
	}
	last := f.taken[len(f.taken)-1]
	unused := f.size + len(f.taken) - int(decoder.InputOffset()) // with the last line break
	switch rest := bytes.TrimSpace(last[len(last)-unused+1:]); {
	case !utf8.Valid(value):
		return nil, errors.New("it is not in UTF-8")
	case startsWith(rest, "{["):
		f.lines.giveBack(rest)
	case len(rest) > 0:
		return nil, errors.New("there is text after its end")
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, value)
	return compact.Bytes(), err
}
