package lang

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/hashicorp/hcl/v2"

	"github.com/svcplan/svcplan/internal/host/secret"
)

// source is the text of one file.
type source struct {
	name  string // as the user would type it
	dir   string // canonical
	order int
	text  string
	isHCL bool // if so, text has been through escapeNFC

	indexOnce  sync.Once
	lineStarts []int
}

func (s *source) at(start, end int) Place { return Place{s, int32(start), int32(end)} }

func (s *source) in(r hcl.Range) Place { return s.at(r.Start.Byte, r.End.Byte) }

// whole is the place of the file as a whole.
func (s *source) whole() Place { return s.at(-1, -1) }

// atLine is the place of a line, or of the whole file for line 0.
func (s *source) atLine(line int) Place {
	if line < 1 {
		return s.whole()
	}
	start := s.lines()[min(line, len(s.lines()))-1]
	text, _, _ := strings.Cut(s.text[start:], "\n")
	return s.at(start, start+len(text))
}

func (s *source) lines() []int {
	s.indexOnce.Do(func() {
		s.lineStarts = []int{0}
		for i := range len(s.text) {
			if s.text[i] == '\n' {
				s.lineStarts = append(s.lineStarts, i+1)
			}
		}
	})
	return s.lineStarts
}

// lineOf returns the number of the line that holds offset, and where it starts.
func (s *source) lineOf(offset int) (line, start int) {
	line, _ = slices.BinarySearch(s.lines(), offset+1)
	return line, s.lines()[line-1]
}

// Place is a stretch of a file. The zero Place is in none.
type Place struct {
	source     *source
	start, end int32
}

// String returns FILE:LINE, or "" for the zero Place.
func (p Place) String() string {
	switch {
	case p.source == nil:
		return ""
	case p.start < 0:
		return p.source.name
	}
	line, _ := p.source.lineOf(int(p.start))
	return fmt.Sprintf("%s:%d", p.source.name, line)
}

// Dir returns the canonical folder of the place's file.
func (p Place) Dir() string {
	if p.source == nil {
		return ""
	}
	return p.source.dir
}

// Locate returns d pointing at p.
func (p Place) Locate(d Diagnostic) Diagnostic {
	const longestExcerpt = 400
	if p.source == nil {
		return d
	}
	d.File = p.source.name
	if p.start < 0 {
		return d
	}
	text := p.source.text
	start := min(int(p.start), len(text))
	line, lineStart := p.source.lineOf(start)
	rest, _, _ := strings.Cut(text[start:], "\n")
	before := unescapeNFC(text[lineStart:start])
	marked := unescapeNFC(rest[:min(len(rest), max(int(p.end)-start, 0))])
	d.Line, d.Column = line, 1+utf8.RuneCountInString(before)
	if len(before) < longestExcerpt {
		d.Excerpt = secret.BlankURLs(clip(before+unescapeNFC(rest), 2*longestExcerpt))
		d.Width = max(1, min(utf8.RuneCountInString(marked), longestExcerpt))
	}
	return d
}

func (p Place) order() int {
	if p.source == nil {
		return -1
	}
	return p.source.order
}

func (p Place) text() string { return p.source.text[p.start:p.end] }

// quote shows a user's text in a message.
func quote(text string) string { return fmt.Sprintf("%q", clip(text, 80)) }

func clip(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return strings.ToValidUTF8(text[:size], "") + "..."
}
