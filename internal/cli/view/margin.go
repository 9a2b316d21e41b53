package view

import (
	"fmt"
	"strings"
)

// margin is a page with an indent, on which values break only between words.
type margin struct {
	*Page
	indent string
	// inCodeBlock means that a diff's marks stand in the first column, where a
	// highlighter looks for them, and that its lines stay whole.
	inCodeBlock bool
}

var diffStyles = map[byte]Style{'+': Green, '-': Red, '@': Cyan}

// value writes a value after its label.
func (m margin) value(label, value Span) { m.items(label, value.Style, strings.Split(value.Text, " ")) }

// items writes items after a label, with spaces between them. An item that is too
// long for its column moves to the left, and one too long for the page stays whole.
func (m margin) items(label Span, style Style, items []string) {
	if m.Unwrapped {
		m.Line(label, style.Of(strings.Join(items, " ")))
		return
	}
	start := columns(label.Text)
	for i, line := range fill(items, m.Width-start) {
		column := min(start, max(len(m.indent), m.Width-columns(line)))
		switch {
		case i == 0 && column == start:
			m.Line(label, style.Of(line))
			continue
		case i == 0:
			m.Line(label.Style.Of(strings.TrimRight(label.Text, " ")))
		}
		m.Line(style.Of(strings.Repeat(" ", column) + line))
	}
}

// hunks writes the result of [lineDiff] below a field's name.
func (m margin) hunks(diff string) {
	for line := range strings.SplitSeq(strings.TrimSuffix(diff, "\n"), "\n") {
		sign, text := line[:1], line[1:]
		if sign == "@" {
			var oldStart, oldCount, newStart int
			sign, text = " ", line
			if n, _ := fmt.Sscanf(line, "@@ -%d,%d +%d", &oldStart, &oldCount, &newStart); n == 3 {
				if newStart <= 1 {
					continue
				}
				text = fmt.Sprintf("@@ line %d @@", newStart)
			}
		}
		lead := m.indent + "  " + sign + " "
		if m.inCodeBlock {
			lead = sign + m.indent + "   "
		}
		m.diffLine(lead, text, diffStyles[line[0]])
	}
}

// diffLine writes one line of a diff. What a terminal has no room for continues further in, without a mark.
func (m margin) diffLine(lead, text string, style Style) {
	const furtherIn = 4
	if m.Unwrapped || m.inCodeBlock || columns(lead+text) <= m.Width {
		m.Line(style.Of(lead + text))
		return
	}
	blank := strings.Repeat(" ", len(lead)+furtherIn)
	for _, line := range fill(strings.Split(text, " "), m.Width-len(blank)) {
		m.Line(style.Of(lead + line))
		lead = blank
	}
}

// fill joins items into lines of at most width columns, without splitting any.
func fill(items []string, width int) (lines []string) {
	first, used := 0, -1
	for i, item := range items {
		n := columns(item) + 1
		if used+n > width && i > first {
			lines = append(lines, strings.Join(items[first:i], " "))
			first, used = i, -1
		}
		used += n
	}
	return append(lines, strings.Join(items[first:], " "))
}
