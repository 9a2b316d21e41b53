package view

import (
	"cmp"
	"strings"
)

// Help is the help of one command, or of svcplan itself.
type Help struct {
	Command
	// Sections list the commands, in svcplan's own help.
	Sections    []Section
	GlobalFlags []Flag
}

// Section is a group of commands.
type Section struct {
	Title    string
	Commands []Command
}

// Text implements [Result].
func (h Help) Text(p *Page) {
	for paragraph := range strings.SplitSeq(cmp.Or(h.Description, h.Summary+"."), "\n\n") {
		if strings.Contains("\n"+paragraph, "\n ") {
			p.Raw([]byte(paragraph + "\n")) // laid out by hand
		} else {
			p.Prose(Span{}, strings.ReplaceAll(paragraph, "\n", " "))
		}
		p.Line()
	}
	p.Line(Bold.Of("Usage: "), Plain.Of(h.Usage))
	p.Line()
	p.Line(Bold.Of("Examples:"))
	p.Raw([]byte(h.Example + "\n"))
	for _, section := range h.Sections {
		p.Line()
		p.Line(Bold.Of(section.Title))
		for _, c := range section.Commands {
			p.Prose(Plain.Ofs("  %-15s", c.Name), c.Summary)
		}
	}
	flagList(p, "Flags:", h.Flags)
	flagList(p, "Flags of every command:", h.GlobalFlags)
}

func flagList(p *Page, title string, flags []Flag) {
	if len(flags) == 0 {
		return
	}
	p.Line()
	p.Line(Bold.Of(title))
	for _, f := range flags {
		name := f.synopsis()
		if f.Shorthand == "" {
			name = "    " + name
		}
		p.Prose(Plain.Ofs("  %-24s ", name), f.description())
	}
}
