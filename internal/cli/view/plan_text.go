package view

import (
	"cmp"
	"fmt"
	"slices"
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
		sign := mark(c.Action)
		p.Line(sign.Style.Of("  "+sign.Text+" "), Bold.Of(c.title()), Plain.Of(" "+c.effect()))
		c.details(p, "      ")
		p.Line()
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

// details writes the fields, then the files, then their diffs.
func (c Change) details(p *Page, indent string) {
	c.fieldLines(p, indent)
	showsLinks := c.Action == plan.Update || c.Action == plan.Repair
	for _, f := range c.Files {
		listed := !f.isLink || showsLinks
		if f.Diff == "" && listed {
			sign := mark(f.Action)
			p.Line(sign.Style.Of(indent+sign.Text+" "), Dim.Of(f.short), Plain.Of(f.backupNote()))
		}
	}
	for _, f := range c.Files {
		if f.Diff == "" {
			continue
		}
		p.Line()
		for i, line := range strings.Split(strings.TrimSuffix(f.Diff, "\n"), "\n") {
			style := map[byte]Style{'+': Green, '-': Red, '@': Cyan}[line[0]]
			if i < 2 {
				style = Bold
				line = strings.Replace(line, f.Path, f.short, 1)
			}
			if i == 0 {
				line += f.backupNote()
			}
			p.Line(style.Of(indent + line))
		}
	}
}

func (f File) backupNote() string {
	if f.Backup {
		return "  (will be backed up)"
	}
	return ""
}

func (c Change) fieldLines(p *Page, indent string) {
	fields := c.Fields
	if c.Schedule != "" && !slices.ContainsFunc(fields, func(f plan.Field) bool { return f.Name == "schedule" }) {
		fields = append([]plan.Field{{Name: "schedule", Before: c.Schedule, After: c.Schedule}}, fields...)
	}
	width := 0
	for _, f := range fields {
		width = max(width, columns(f.Name))
	}
	for _, f := range fields {
		name := Plain.Of(fmt.Sprintf("%s%-*s  ", indent, width, f.Name))
		before := Red.Of(cmp.Or(f.Before, "(none)"))
		arrow := Dim.Of(" -> ")
		after := Green.Of(cmp.Or(f.After, "(none)"))
		switch {
		case c.Action == plan.Create || f.Before == f.After:
			p.Line(name, Plain.Of(f.After))
		case columns(name.Text+before.Text+arrow.Text+after.Text) <= p.Width:
			p.Line(name, before, arrow, after)
		default:
			p.Line(name, before)
			p.Line(Dim.Ofs("%*s", columns(name.Text), arrow.Text), after)
		}
	}
	for _, name := range c.Rotated {
		p.Linef("%ssecret %s gets a new value", indent, name)
	}
}
