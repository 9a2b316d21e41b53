package view

import (
	"slices"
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
	text = Safe(text)
	if columns(text) <= n {
		return text
	}
	used := 1
	for i, r := range text {
		used += runeColumns(r)
		if used > n {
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

// fitTable is [Page.Table], with the widest of the flexible columns clipped as
// far as the page's width demands.
func (p *Page) fitTable(header []string, rows [][]Span, flexible ...int) {
	widths := make([]int, len(header))
	total := 2 * (len(header) - 1) // the gaps between columns
	for column, title := range header {
		widths[column] = len(title)
		for _, row := range rows {
			widths[column] = max(widths[column], columns(row[column].Text))
		}
		total += widths[column]
	}
	const minWidth = 10
	for ; total > p.Width && !p.Unwrapped; total-- {
		widest := slices.MaxFunc(flexible, func(a, b int) int { return widths[a] - widths[b] })
		if widths[widest] <= minWidth {
			break
		}
		widths[widest]--
	}
	for _, row := range rows {
		for _, column := range flexible {
			row[column].Text = Clip(row[column].Text, widths[column])
		}
	}
	p.Table(header, rows)
}
