// Package journal tells systemd how a service is doing, for those who look with
// journalctl and systemctl. Start with [Open].
package journal

import (
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Journal is a runner's standard error, and its line in `systemctl status`. It is safe
// for concurrent use. A nil one does nothing.
type Journal struct {
	out io.Writer
	// ranked means that journald reads out, and takes a priority from the start of each line.
	ranked bool
	socket string

	mu sync.Mutex
	// dropped counts the lines that out has refused since it last took one.
	dropped int
}

// priority is a level of syslog.
type priority int

const (
	failure priority = 3
	warning priority = 4
	info    priority = 6
)

// Open returns the journal of this process, or nil unless systemd has started it.
func Open(stderr io.Writer) *Journal {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" && os.Getenv("SYSTEMD_EXEC_PID") != strconv.Itoa(os.Getpid()) {
		return nil
	}
	_ = os.Unsetenv("NOTIFY_SOCKET") // or systemctl would report its own exit there
	return &Journal{out: stderr, ranked: os.Getenv("JOURNAL_STREAM") != "", socket: socket}
}

// Output is a [logs.Sink] for what a job prints.
func (j *Journal) Output(lines []logs.Line) {
	var texts []string
	for _, line := range lines {
		if !line.Note {
			texts = append(texts, line.Text)
		}
	}
	j.write(info, texts...)
}

// Ended writes the end of a run, after its last lines if it has failed.
func (j *Journal) Ended(id store.ID, result store.Result, lastLines []string) {
	level := info
	switch result.Outcome {
	case store.Failed:
		level = failure
		j.write(level, lastLines...)
	case store.Degraded:
		level = warning
	}
	text := fmt.Sprintf("run %s: %s", id, result.Describe())
	if result.Seconds > 0 {
		text += fmt.Sprintf(" (%s)", time.Duration(result.Seconds*float64(time.Second)).Round(time.Millisecond))
	}
	j.write(level, text)
}

// plain keeps a text to one entry, so that no part of it is read as a priority or as a command to systemd.
var plain = strings.NewReplacer("\n", " ", "\x00", " ")

func (j *Journal) write(level priority, texts ...string) {
	if j == nil || len(texts) == 0 {
		return
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	var entries strings.Builder
	if j.dropped > 0 {
		const gap = "%d lines are missing here, since nothing read them; `svcplan logs` has them"
		entries.WriteString(j.entry(warning, fmt.Sprintf(gap, j.dropped)))
	}
	for _, text := range texts {
		entries.WriteString(j.entry(level, text))
	}
	if _, err := io.WriteString(j.out, entries.String()); err != nil {
		j.dropped += len(texts)
	} else {
		j.dropped = 0
	}
}

func (j *Journal) entry(level priority, text string) string {
	if !j.ranked {
		return plain.Replace(text) + "\n"
	}
	return fmt.Sprintf("<%d>%s\n", level, plain.Replace(text))
}

// SetStatus replaces the line that `systemctl status` shows. It gives up if the manager is busy.
func (j *Journal) SetStatus(text string) {
	if j == nil || j.socket == "" {
		return
	}
	conn, err := net.Dial("unixgram", j.socket)
	if err != nil {
		return
	}
	defer conn.Close()
	const patience, longest = 100 * time.Millisecond, 500
	_ = conn.SetDeadline(time.Now().Add(patience))
	text = strings.ToValidUTF8(text[:min(len(text), longest)], "")
	_, _ = io.WriteString(conn, "STATUS="+plain.Replace(text))
}
