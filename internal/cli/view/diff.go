package view

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/sergi/go-diff/diffmatchpatch"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/host/textfile"
)

const (
	// The lines of context in a whole diff, and in one that is to be read at a glance.
	fullContext, briefContext = 3, 1
	// maxDiffLines bounds the work by size. The library's own bound is a
	// timeout, with which equal inputs would give different plans.
	maxDiffLines = 20000
)

// diffLine is a line with its mark: ' ', '-' or '+'.
type diffLine struct {
	mark byte
	text string
}

// unified returns the diff that turns one file into another. Either may be nil.
func unified(path string, from, to *backends.File, context int) string {
	before, after := textOf(from), textOf(to)
	if before == after {
		return ""
	}
	name := func(f *backends.File) string {
		if f == nil {
			return "/dev/null"
		}
		return Safe(path)
	}
	return fmt.Sprintf("--- %s\n+++ %s\n", name(from), name(to)) + maskURLs(lineDiff(before, after, context))
}

// lineDiff returns the hunks that turn one text into another. A last line break makes no difference.
func lineDiff(before, after string, context int) string {
	before, after = withLastBreak(before), withLastBreak(after)
	if strings.Count(before, "\n")+strings.Count(after, "\n") > maxDiffLines {
		return "@@ too long to compare @@\n"
	}
	return hunks(compareLines(before, after), context)
}

func withLastBreak(text string) string {
	if text == "" {
		return ""
	}
	return strings.TrimSuffix(text, "\n") + "\n"
}

// textOf decodes a file, since Task Scheduler's are UTF-16.
func textOf(f *backends.File) string {
	switch {
	case f == nil:
		return ""
	case f.Link != "":
		return "(a link to " + f.Link + ")\n"
	case len(f.Content) == 0:
		return ""
	}
	text, err := textfile.Decode(f.Content)
	if err != nil {
		return fmt.Sprintf("(%d bytes that are not text)\n", len(f.Content))
	}
	return withLastBreak(text.Content)
}

func compareLines(before, after string) []diffLine {
	differ := diffmatchpatch.New()
	differ.DiffTimeout = 0
	a, b, table := differ.DiffLinesToRunes(before, after)
	marks := map[diffmatchpatch.Operation]byte{
		diffmatchpatch.DiffEqual:  ' ',
		diffmatchpatch.DiffDelete: '-',
		diffmatchpatch.DiffInsert: '+',
	}
	var lines []diffLine
	runs := differ.DiffMainRunes(a, b, false)
	for _, run := range differ.DiffCharsToLines(runs, table) {
		for text := range strings.Lines(run.Text) {
			lines = append(lines, diffLine{marks[run.Type], text})
		}
	}
	return lines
}

func hunks(lines []diffLine, context int) string {
	shown := make([]bool, len(lines))
	for i, line := range lines {
		if line.mark == ' ' {
			continue
		}
		first, last := max(0, i-context), min(len(lines)-1, i+context)
		for near := first; near <= last; near++ {
			shown[near] = true
		}
	}
	var out strings.Builder
	var oldSeen, newSeen int
	for i := 0; i < len(lines); {
		if !shown[i] {
			i, oldSeen, newSeen = i+1, oldSeen+1, newSeen+1
			continue
		}
		var body strings.Builder
		var oldCount, newCount int
		for ; i < len(lines) && shown[i]; i++ {
			body.WriteString(string(lines[i].mark) + lines[i].text)
			if lines[i].mark != '+' {
				oldCount++
			}
			if lines[i].mark != '-' {
				newCount++
			}
		}
		// An empty range is named by the line before it.
		oldStart, newStart := oldSeen+min(1, oldCount), newSeen+min(1, newCount)
		fmt.Fprintf(&out, "@@ -%d,%d +%d,%d @@\n%s", oldStart, oldCount, newStart, newCount, &body)
		oldSeen, newSeen = oldSeen+oldCount, newSeen+newCount
	}
	return out.String()
}

var urlField = regexp.MustCompile(`("(?:ping_)?url"\s*:\s*")((?:[^"\\\n]|\\.)*)`)

// maskURLs hides the tokens in the diff of a job file. It follows the comparison, so a new token shows as a change.
func maskURLs(diff string) string {
	return urlField.ReplaceAllStringFunc(diff, func(field string) string {
		parts := urlField.FindStringSubmatch(field)
		return parts[1] + secret.MaskURL(parts[2])
	})
}
