package view

import (
	"regexp"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/internal/run/logs"
)

// Logs is the result of logs.
type Logs struct {
	Path  string      `json:"path"`
	Lines []logs.Line `json:"lines"`
}

// Text implements [Result].
func (l Logs) Text(p *Page) {
	for _, line := range l.Lines {
		LogLine(p, line)
	}
}

// LogLine writes a line of a log, after its time.
func LogLine(p *Page, line logs.Line) {
	when := Dim.Of(stamp(line.Time) + " ")
	if line.Time.IsZero() {
		when.Text = ""
	}
	if line.Note {
		p.Line(when, Dim.Ofs("[%s] %s", line.Run, line.Text))
	} else {
		p.Line(when, Plain.Of(unstyled(line.Text)))
	}
}

// LiveLine writes a line of a run that is being watched: the job's output to out,
// and a note by svcplan to notes.
func LiveLine(out, notes *Page, line logs.Line) {
	if line.Note {
		notes.Line(Dim.Of(line.Labelled()))
	} else {
		out.Line(Plain.Of(unstyled(line.Text)))
	}
}

var styling = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\x1b\[[0-9;]*[mK]`) })

// unstyled drops a job's colours, which a page would otherwise show as escapes.
func unstyled(text string) string {
	if !strings.Contains(text, "\x1b") {
		return text
	}
	return styling().ReplaceAllString(text, "")
}
