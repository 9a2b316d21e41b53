package rpc

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"time"
)

// lines are those of a stream that are not blank.
type lines struct {
	ctx      context.Context
	incoming chan []byte
	// end is why incoming was closed.
	end error
	// unread were given back, and come first.
	unread [][]byte
}

func readLines(ctx context.Context, in io.Reader) *lines {
	l := &lines{ctx: ctx, incoming: make(chan []byte)}
	go func() { // a read cannot be cancelled
		defer close(l.incoming)
		l.end = l.fill(bufio.NewReaderSize(in, 64<<10))
	}()
	return l
}

// fill sends each line. Of one that is too long, it keeps just enough to show that.
func (l *lines) fill(in *bufio.Reader) error {
	var line []byte
	for {
		piece, more, err := in.ReadLine()
		if len(line) <= MaxMessage {
			line = append(line, piece...)
		}
		if more {
			continue
		}
		if len(line) <= MaxMessage {
			line = bytes.TrimPrefix(line, []byte("\ufeff")) // PowerShell's pipes start with a BOM
		}
		if len(bytes.TrimSpace(line)) > 0 {
			select {
			case l.incoming <- line:
			case <-l.ctx.Done():
				return l.ctx.Err()
			}
		}
		line = nil
		if err != nil {
			return err
		}
	}
}

// next returns a line. It takes the stream to have ended if timeout fires first.
func (l *lines) next(timeout <-chan time.Time) (line []byte, err error) {
	if len(l.unread) > 0 {
		line, l.unread = l.unread[0], l.unread[1:]
		return line, nil
	}
	select {
	case line, open := <-l.incoming:
		if !open {
			return nil, l.end
		}
		return line, nil
	case <-timeout:
		return nil, io.EOF
	case <-l.ctx.Done():
		return nil, l.ctx.Err()
	}
}

func (l *lines) giveBack(some ...[]byte) { l.unread = append(some, l.unread...) }
