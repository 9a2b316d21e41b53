package view

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Table writes rows in aligned columns, under a header if there is one.
func (p *Page) Table(header []string, rows [][]Span) {
	if header != nil {
		titles := make([]Span, len(header))
		for i, title := range header {
			titles[i] = Dim.Of(title)
		}
		rows = append([][]Span{titles}, rows...)
	}
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], columns(cell.Text))
		}
	}
	for _, row := range rows {
		for len(row) > 0 && row[len(row)-1].Text == "" {
			row = row[:len(row)-1]
		}
		var line []Span
		for i, cell := range row {
			line = append(line, cell)
			if i < len(row)-1 {
				line = append(line, Plain.Of(strings.Repeat(" ", widths[i]-columns(cell.Text)+2)))
			}
		}
		p.Line(line...)
	}
}

// Clip shortens text to n columns, ending it with an ellipsis if it was longer.
func Clip(text string, n int) string {
	if text = Safe(text); columns(text) <= n {
		return text
	}
	used := 1
	for i, r := range text {
		if used += runeColumns(r); used > n {
			text = text[:i]
			break
		}
	}
	return text + "…"
}

// columns is how wide a terminal shows text.
func columns(text string) int {
	n := 0
	for _, r := range Safe(text) {
		n += runeColumns(r)
	}
	return n
}

func runeColumns(r rune) int {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.Is(unicode.Mn, r):
		return 0
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
		return 2
	default:
		return 1
	}
}
