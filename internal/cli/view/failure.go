package view

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

// Failure is an error as it is shown.
type Failure struct {
	Code        problem.Code     `json:"code"`
	Message     string           `json:"message"`
	Suggestion  string           `json:"suggestion"`
	Actions     []string         `json:"actions"`
	Diagnostics lang.Diagnostics `json:"diagnostics"`
	// Command, Status and Stderr describe a refusal by the scheduler.
	Command []string `json:"command,omitempty"`
	Status  int      `json:"status,omitempty"`
	Stderr  string   `json:"stderr,omitempty"`
}

// FailureOf classifies err. An error with no code of its own is a SERVICE_ERROR.
func FailureOf(err error) *Failure {
	f := &Failure{Code: problem.Service, Message: err.Error()}
	if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
		f.Code, f.Diagnostics = problem.ConfigInvalid, diagnostics
		f.Suggestion = "Fix the places that the diagnostics name."
	}
	if refusal, ok := errors.AsType[*backends.CommandError](err); ok {
		f.Code, f.Command, f.Status, f.Stderr = problem.CommandFailed, refusal.Argv, refusal.Status, refusal.Stderr
	}
	if known, ok := errors.AsType[*problem.Error](err); ok {
		f.Suggestion, f.Actions = known.Suggestion, known.Actions
		if f.Command == nil || known.Code != problem.Service {
			f.Code = known.Code
		}
	}
	f.Actions, f.Diagnostics = List(f.Actions), List(f.Diagnostics)
	return f
}

// Text implements [Result].
func (f *Failure) Text(p *Page) {
	if len(f.Diagnostics) > 0 {
		Diagnostics(p, f.Diagnostics)
		return
	}
	const indent = "       "
	p.Prose(Red.Of("Error: "), strings.TrimRight(f.Message, "\n"))
	if f.Suggestion != "" {
		p.Prose(Plain.Of(indent), f.Suggestion)
	}
	for _, action := range f.Actions {
		if !strings.Contains(f.Suggestion, action) {
			p.Line(Dim.Of(indent+"$ "), Bold.Of(action))
		}
	}
}

// Warning writes a warning that has no place in a file.
func Warning(p *Page, text string) { p.Prose(Yellow.Of("Warning: "), text) }

// Diagnostics writes each problem with its place, its source line and its remedy.
func Diagnostics(p *Page, diagnostics lang.Diagnostics) {
	for _, d := range diagnostics {
		style, title := Red, "Error: "
		if d.Severity == lang.Warning {
			style, title = Yellow, "Warning: "
		}
		p.Line(style.Of(title), Bold.Of(d.Summary))
		switch {
		case d.Line > 0:
			p.Line(Dim.Of("  at "), Plain.Ofs("%s:%d:%d", d.File, d.Line, d.Column))
		case d.File != "":
			p.Line(Dim.Of("  in "), Plain.Of(d.File))
		}
		if d.Excerpt != "" {
			excerpt(p, d, style)
		}
		if d.Detail != "" {
			p.Prose(Plain.Of("  "), d.Detail)
		}
		p.Line()
	}
}

// excerpt underlines the diagnostic's span in as much of its line as fits.
func excerpt(p *Page, d lang.Diagnostic, style Style) {
	line := []rune(strings.ReplaceAll(d.Excerpt, "\t", " "))
	start := min(max(d.Column-1, 0), len(line))
	end := min(start+max(d.Width, 1), len(line))
	before := string(line[:start])
	room := p.Width - 10
	if start > room*2/3 {
		before = "…" + string(line[start-room/3:start])
	}
	room -= columns(before)
	number := strconv.Itoa(d.Line)
	p.Line(Dim.Ofs("  %s | ", number), Plain.Of(before+Clip(string(line[start:]), room)))
	carets := max(1, min(room, columns(string(line[start:end]))))
	p.Line(Dim.Ofs("  %*s | %*s", len(number), "", columns(before), ""), style.Of(strings.Repeat("^", carets)))
}

// Annotations writes diagnostics as GitHub Actions workflow commands.
func Annotations(p *Page, diagnostics lang.Diagnostics) {
	message := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	for _, d := range diagnostics {
		var place string
		if d.File != "" {
			place = fmt.Sprintf("file=%s,line=%d,col=%d,", property.Replace(d.File), max(d.Line, 1), max(d.Column, 1))
		}
		p.Linef("::%s %stitle=%s::%s", d.Severity, place, property.Replace(d.Summary),
			message.Replace(strings.TrimSpace(d.Summary+"\n"+d.Detail)))
	}
}
