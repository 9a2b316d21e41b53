package view

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// GitHub refuses a comment of more than 65,536 characters. These shares of it, in
// bytes, leave room for the frame and for a line of the poster's own.
const (
	tableBudget   = 20_000
	noteBudget    = 4_000
	serviceBudget = 12_000
	totalBudget   = 60_000
)

// Markdown is a plan for a pull request.
type Markdown struct{ *Plan }

// Text implements [Result].
func (v Markdown) Text(p *Page) {
	var doc strings.Builder
	fmt.Fprintf(&doc, "### svcplan: %s\n\n%s\n\n**%s**\n", code(v.Project), code(v.heading()), v.summaryLine())
	if len(v.Changes) > 0 {
		doc.WriteString("\n| | Service | Action | Schedule |\n|---|---|---|---|\n")
	}
	for i, c := range v.Changes {
		action := strings.TrimPrefix(c.effect(), "will be ")
		row := fmt.Sprintf("| `%s` | %s | %s | %s |\n", mark(c.Action).Text, code(c.Service), action, code(c.Schedule))
		if doc.Len()+len(row) > tableBudget {
			fmt.Fprintf(&doc, "| | and %d more | | |\n", len(v.Changes)-i)
			break
		}
		doc.WriteString(row)
	}
	if len(v.Warnings) > 0 {
		doc.WriteString("\n**Warnings**\n\n" + fenced("text", noteBudget, func(p *Page) {
			for _, warning := range v.Warnings {
				p.Prose(Plain.Of("- "), warning)
			}
		}))
	}
	if len(v.Drift) > 0 {
		doc.WriteString("\n**Drift since the last apply**\n\n" + fenced("text", noteBudget, func(p *Page) {
			driftLines(p, v.Drift, false)
		}))
	}
	for i, c := range v.Changes {
		section := folded(c)
		if doc.Len()+len(section) > totalBudget {
			rest := Count(len(v.Changes)-i, "more service")
			fmt.Fprintf(&doc, "\nThe details of %s do not fit in a comment; `svcplan plan` shows them.\n", rest)
			break
		}
		doc.WriteString(section)
	}
	p.Raw([]byte(doc.String()))
}

func folded(c Change) string {
	open := ""
	if c.Action == plan.Delete {
		open = " open" // what stops running deserves a look
	}
	return fmt.Sprintf("\n<details%s><summary>%s %s</summary>\n\n%s\n</details>\n",
		open, code(c.title()), c.effect(), fenced("diff", serviceBudget, func(p *Page) { c.details(p, "") }))
}

// fenced returns what write writes as a code block, cut to the budget. The fence
// is longer than any run of backticks inside, so nothing can close it.
func fenced(language string, budget int, write func(*Page)) string {
	var out strings.Builder
	write(NewPage(&out, false, 100))
	text := out.String()
	if len(text) > budget {
		text = strings.ToValidUTF8(text[:budget], "") + "\n… cut to fit; `svcplan plan` shows all\n"
	}
	longest := 2
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return r != '`' }) {
		longest = max(longest, len(run))
	}
	fence := strings.Repeat("`", longest+1)
	return fence + language + "\n" + text + fence + "\n"
}

// code returns text as inline code that no table, link or mention can arise from.
func code(text string) string {
	if text == "" {
		return ""
	}
	var out strings.Builder
	for _, r := range Clip(text, 200) {
		alphanumeric := unicode.IsLetter(r) || unicode.IsDigit(r)
		harmless := r > unicode.MaxASCII || alphanumeric || strings.ContainsRune(" ,.:;/()+-'=", r)
		if harmless {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "&#%d;", r)
		}
	}
	return "<code>" + out.String() + "</code>"
}
