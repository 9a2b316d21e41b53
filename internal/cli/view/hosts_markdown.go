package view

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// HostsMarkdown is the plan of all hosts, for a pull request.
type HostsMarkdown struct{ *Hosts }

// Text implements [Result].
func (v HostsMarkdown) Text(p *Page) {
	var doc strings.Builder
	fmt.Fprintf(&doc, "### svcplan: %s\n\n%s\n\n**%s**\n", code(v.Project), code(v.heading()), v.summaryLine())
	for _, r := range v.rolls() {
		fmt.Fprintf(&doc, "\n%s: %s\n", r.label, codeList(r.names))
	}
	doc.WriteString(warningsBlock(v.Warnings))

	sections := v.sections()
	if fitted := v.addChanges(&doc, sections); fitted {
		addFiles(&doc, sections)
	}
	p.Raw([]byte(doc.String()))
}

func (v HostsMarkdown) addChanges(doc *strings.Builder, sections []section) (fitted bool) {
	for i, s := range sections {
		share := max(changesBudget/len(sections), changesBudget/10) // no hosts may crowd out the others
		text := fmt.Sprintf("\n#### On %s\n\n%s\n", v.howMany(s), codeList(s.hosts)) + changesBlock(s.changes, share)
		if doc.Len()+len(text) > totalBudget {
			doc.WriteString(leftOut(sections[i:]))
			return false
		}
		doc.WriteString(text)
	}
	return true
}

// leftOut says what did not fit, and above all whether it stops anything from running.
func leftOut(sections []section) string {
	names, deleted := map[string]bool{}, map[string]bool{}
	for _, s := range sections {
		for _, name := range s.hosts {
			names[name] = true
		}
		for _, c := range s.changes {
			if c.Action == plan.Delete {
				deleted[c.Service] = true
			}
		}
	}
	text := fmt.Sprintf("\nMore changes, on %s, do not fit in a comment; `svcplan plan` shows them.\n",
		Count(len(names), "host"))
	if len(deleted) > 0 {
		text += "\nThey delete " + codeList(slices.Sorted(maps.Keys(deleted))) + ".\n"
	}
	return text
}

func addFiles(doc *strings.Builder, sections []section) {
	for _, s := range sections {
		for _, c := range s.changes {
			files := folded(c)
			if files == "" {
				continue
			}
			files = "\nOn " + codeList(s.hosts) + ":\n" + files
			if doc.Len()+len(files) > totalBudget {
				doc.WriteString("\nMore files do not fit in a comment; `svcplan plan` shows them.\n")
				return
			}
			doc.WriteString(files)
		}
	}
}

// codeList gives as many names as fit in a few lines, and counts the rest.
func codeList(names []string) string {
	const budget = 1_500
	var items []string
	size := 0
	for _, name := range names {
		if size += len(code(name)); size > budget {
			return fmt.Sprintf("%s and %d more", strings.Join(items, ", "), len(names)-len(items))
		}
		items = append(items, code(name))
	}
	return strings.Join(items, ", ")
}
