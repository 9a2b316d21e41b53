package view

import (
	"strings"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// mark returns the sign and the colour of an action.
func mark(action plan.Action) Span {
	switch action {
	case plan.Create:
		return Green.Of("+")
	case plan.Update:
		return Yellow.Of("~")
	case plan.Delete:
		return Red.Of("-")
	default:
		return Magenta.Of("!")
	}
}

// Text implements [Result].
func (v *Plan) Text(p *Page) {
	p.Line(Plain.Of("Project "), Bold.Of(v.Project), Plain.Of(" ("+v.heading()+")"))
	p.Line()
	if len(v.Drift) > 0 {
		p.Line(Bold.Of("Drift since the last apply:"))
		p.Line()
		driftLines(p, v.Drift, false)
		p.Line()
		if len(v.Changes) > 0 {
			p.Line(Bold.Of("Changes:"))
			p.Line()
		}
	}
	for _, c := range v.Changes {
		c.text(p)
	}
	if v.AdoptsFrom != "" {
		p.Line(Yellow.Of("  ~ "), Plain.Of("The project will be taken over from "+v.AdoptsFrom))
		p.Line()
	}
	p.Line(Bold.Of(v.summaryLine()))
	if v.SavedTo != "" {
		p.Linef("Saved to %s. To apply exactly this: svcplan apply %[1]s", v.SavedTo)
	}
}

// text writes a change as a paragraph of a plan: what changes, and then the files.
func (c Change) text(p *Page) {
	sign := mark(c.Action)
	p.Line(sign.Style.Of("  "+sign.Text+" "), Bold.Of(c.title()), Plain.Of(" "+c.effect()))
	below := margin{Page: p, indent: "      "}
	c.fieldLines(below)
	c.fileLines(below)
	p.Line()
}

// fileLines lists the files, and then gives their diffs.
func (c Change) fileLines(m margin) {
	for _, f := range c.Files {
		if f.shownDiff == "" && c.lists(f) {
			sign := mark(f.Action)
			m.Line(sign.Style.Of(m.indent+sign.Text+" "), Dim.Of(f.short), Plain.Of(f.note()))
		}
	}
	for _, f := range c.Files {
		if f.shownDiff == "" {
			continue
		}
		lines := strings.Split(strings.TrimSuffix(f.shownDiff, "\n"), "\n")
		m.Line()
		m.Line(Bold.Of(m.indent + strings.Replace(lines[0], f.Path, f.short, 1) + f.note()))
		m.Line(Bold.Of(m.indent + strings.Replace(lines[1], f.Path, f.short, 1)))
		for _, line := range lines[2:] {
			m.diffLine(m.indent+line[:1], line[1:], diffStyles[line[0]])
		}
	}
}

// lists reports whether a file that has no diff to show gets a line.
func (c Change) lists(f File) bool {
	switch {
	case c.Action == plan.Create || c.Action == plan.Delete:
		return !f.isLink && (!f.isJobFile || c.whole || f.Backup)
	case f.isJobFile:
		explained := len(c.Fields)+len(c.Bundled) > 0 && f.Action == plan.Update
		return c.whole || f.Backup || !explained
	default:
		return true
	}
}

func (f File) note() string {
	switch {
	case f.Backup:
		return "  (will be backed up)"
	case f.Diff != "" && f.shownDiff == "":
		return "  (--diff shows how)"
	default:
		return ""
	}
}
