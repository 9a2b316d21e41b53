// Package view renders the results of commands as text, JSON and Markdown.
//
// Start with [Result], which every command hands over, and [Page], on which a
// result writes itself. A Page makes text safe for a terminal, so views may
// print what users wrote without further care.
package view

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Result is the output of a command. Its JSON form is the data of the envelope.
type Result interface {
	Text(*Page)
}

// Page is a stream of text for people.
type Page struct {
	out    io.Writer
	colour bool
	// Width is how many columns prose and tables should keep within.
	Width int
	// Unwrapped keeps each sentence on one line, where a search of a log finds it.
	Unwrapped bool
}

// NewPage returns a page that writes to out.
func NewPage(out io.Writer, colour bool, width int) *Page {
	return &Page{out: out, colour: colour, Width: width}
}

// Style is a colour or a weight, as its terminal code.
type Style string

// The styles.
const (
	Plain   Style = ""
	Bold    Style = "1"
	Dim     Style = "2"
	Red     Style = "31"
	Green   Style = "32"
	Yellow  Style = "33"
	Magenta Style = "35"
	Cyan    Style = "36"
)

// Span is text in a style.
type Span struct {
	Style Style
	Text  string
}

// Of returns text in the style.
func (s Style) Of(text string) Span { return Span{s, text} }

// Ofs is [Style.Of] with formatting.
func (s Style) Ofs(format string, args ...any) Span { return Span{s, fmt.Sprintf(format, args...)} }

// Line writes the spans as one line. With none, it is empty.
func (p *Page) Line(spans ...Span) {
	var line strings.Builder
	for _, span := range spans {
		text := Safe(span.Text)
		styled := p.colour && span.Style != Plain
		if styled && text != "" {
			line.WriteString("\x1b[" + string(span.Style) + "m" + text + "\x1b[0m")
		} else {
			line.WriteString(text)
		}
	}
	line.WriteByte('\n')
	_, _ = io.WriteString(p.out, line.String()) // nowhere is left to report a failure
}

// Linef writes one plain line.
func (p *Page) Linef(format string, args ...any) { p.Line(Plain.Ofs(format, args...)) }

// Prose writes text after lead, wrapped to the page and indented below it. Its
// own line breaks are kept, and a `command` is never split.
func (p *Page) Prose(lead Span, text string) {
	indent := Plain.Of(strings.Repeat(" ", columns(lead.Text)))
	for paragraph := range strings.SplitSeq(text, "\n") {
		lines := []string{paragraph}
		if !p.Unwrapped {
			lines = wrap(paragraph, p.Width-len(indent.Text))
		}
		for _, line := range lines {
			p.Line(lead, Plain.Of(line))
			lead = indent
		}
	}
}

// Raw writes a document that is meant for a file, byte for byte.
func (p *Page) Raw(document []byte) { _, _ = p.out.Write(document) }

func wrap(text string, width int) []string {
	var lines []string
	start, gap, used, quoted := 0, 0, 0, false
	for i, r := range text {
		quoted = quoted != (r == '`')
		if r == ' ' && !quoted {
			gap = i
		}
		used++
		if used > width && gap > start {
			lines = append(lines, text[start:gap])
			start = gap + 1
			used = utf8.RuneCountInString(text[min(start, i+1) : i+1])
		}
	}
	return append(lines, text[start:])
}

// Safe escapes whatever in text would move the cursor, restyle a terminal,
// reorder a line or start a new one.
func Safe(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, needsEscape) {
		return text
	}
	var out strings.Builder
	for _, r := range text {
		if needsEscape(r) {
			out.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func needsEscape(r rune) bool {
	if r <= unicode.MaxLatin1 { // as all control characters are
		return r != '\t' && unicode.IsControl(r)
	}
	return unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Count returns "1 noun" or "n nouns".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Message is a result that is one sentence for people, and no data.
type Message struct {
	Message string `json:"message"`
}

// Text implements [Result].
func (m Message) Text(p *Page) { p.Prose(Span{}, m.Message) }
