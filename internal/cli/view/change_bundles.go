package view

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/textfile"
)

// Bundled is what happens to one bundled file.
type Bundled struct {
	// Path is in the configuration's folder.
	Path   string      `json:"path"`
	Action plan.Action `json:"action"`
	// Note says what the diff does not.
	Note string `json:"note,omitempty"`
	Diff string `json:"diff,omitempty"`
}

// Edited is a file that has changed since a daemon read it.
type Edited struct {
	Field string `json:"field"`
	Path  string `json:"path"`
}

// newBundled gives the lines of a file that comes or goes only if the plan is to be whole.
func newBundled(f plan.BundledFile, whole bool) Bundled {
	v := Bundled{Path: f.Name, Action: plan.Update}
	before, after := &bundle.File{}, &bundle.File{}
	var notes []string
	switch {
	case f.Before == nil:
		v.Action, after = plan.Create, f.After
		notes = []string{"new", extent(after.Content)}
	case f.After == nil:
		v.Action, before = plan.Delete, f.Before
		notes = []string{"no longer bundled"}
	default:
		before, after = f.Before, f.After
	}
	if f.Secret {
		v.Note = "a secret, which is not shown"
		return v
	}
	switch {
	case after.Executable && !before.Executable:
		notes = append(notes, "executable")
	case before.Executable && !after.Executable && f.After != nil:
		notes = append(notes, "no longer executable")
	}
	context := briefContext
	if whole {
		context = fullContext
	}
	was, wasText := linesOf(before.Content)
	is, isText := linesOf(after.Content)
	if wasText && isText && (whole || v.Action == plan.Update) {
		v.Diff = lineDiff(was, is, context)
	}
	if v.Action == plan.Update && !bytes.Equal(before.Content, after.Content) {
		notes = append(notes, unseen(before.Content, after.Content, v.Diff)...)
	}
	v.Note = strings.Join(notes, ", ")
	return v
}

// linesOf returns a file as text with plain line ends, if it is text.
func linesOf(content []byte) (text string, isText bool) {
	if utf8.Valid(content) && !bytes.Contains(content, []byte{0}) {
		return strings.ReplaceAll(string(content), "\r\n", "\n"), true
	}
	decoded, err := textfile.Decode(content)
	return strings.ReplaceAll(decoded.Content, "\r\n", "\n"), err == nil && !strings.Contains(decoded.Content, "\x00")
}

func extent(content []byte) string {
	if text, isText := linesOf(content); isText {
		return Count(strings.Count(withLastBreak(text), "\n"), "line")
	}
	return Count(len(content), "byte")
}

// unseen describes a change of content that a diff by line does not show.
func unseen(before, after []byte, diff string) []string {
	hadCRLF, hasCRLF := bytes.Contains(before, []byte("\r\n")), bytes.Contains(after, []byte("\r\n"))
	_, wasText := linesOf(before)
	_, isText := linesOf(after)
	switch {
	case !wasText || !isText:
		return []string{fmt.Sprintf("changed, and not text: %d -> %s", len(before), Count(len(after), "byte"))}
	case hasCRLF && !hadCRLF:
		return []string{"lines now end in CRLF"}
	case hadCRLF && !hasCRLF:
		return []string{"lines no longer end in CRLF"}
	case diff == "":
		return []string{"only its line ends or its encoding change"}
	}
	return nil
}

// bundleLines writes what changes in the files that a service has with it, or has read.
func (c Change) bundleLines(m margin) {
	const briefly = 10 // of the files that come or go, of which a folder may have many
	listed := 0
	for _, f := range c.Bundled {
		if f.Action != plan.Update && !c.whole {
			if listed++; listed > briefly {
				continue
			}
		}
		note := ""
		if f.Note != "" {
			note = "  (" + f.Note + ")"
		}
		m.Line(Plain.Of(m.indent+"bundle "+f.Path), Dim.Of(note))
		if f.Diff != "" {
			m.hunks(f.Diff)
		}
	}
	if listed > briefly {
		m.Linef("%sand %s; --diff shows all", m.indent, Count(listed-briefly, "more bundled file"))
	}
	for _, input := range c.Edited {
		m.value(Plain.Of(m.indent+input.Field+" "), Plain.Of(input.Path+" has changed since the daemon started"))
	}
}
