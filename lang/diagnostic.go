package lang

import (
	"fmt"
	"strings"
)

// Severity says whether a [Diagnostic] stops the work.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // the configuration cannot be used
	Warning Severity = "warning" // the configuration can still be used
)

// Diagnostic is one thing wrong with a configuration.
type Diagnostic struct {
	Severity Severity `json:"severity"`
	// Summary is a headline, and Detail the remedy in sentences.
	Summary string `json:"summary"`
	Detail  string `json:"detail"`
	// File is empty if the fault is in no file, and Line is 0 if it is in no
	// line. Column counts characters from 1.
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
	// Excerpt is the source line, and Width the number of its characters at
	// fault, from Column on.
	Excerpt string `json:"-"`
	Width   int    `json:"-"`
}

// String returns d on one line, as compilers write it.
func (d Diagnostic) String() string {
	text := strings.TrimSpace(d.Summary + ". " + d.Detail)
	switch {
	case d.Line > 0:
		return fmt.Sprintf("%s:%d:%d: %s", d.File, d.Line, d.Column, text)
	case d.File != "":
		return d.File + ": " + text
	default:
		return text
	}
}

// Diagnostics lists what is wrong, in file order.
type Diagnostics []Diagnostic

// Error returns one line for each diagnostic.
func (ds Diagnostics) Error() string {
	lines := make([]string, len(ds))
	for i, d := range ds {
		lines[i] = d.String()
	}
	return strings.Join(lines, "\n")
}
