package view

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// GitHub refuses a comment of more than 65,536 characters. These shares of it, in
// bytes, leave room for the frame and for a line of the poster's own.
const (
	tableBudget   = 12_000
	changesBudget = 30_000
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
	doc.WriteString(changesBlock(v.Changes, changesBudget))
	if len(v.Changes) > 0 {
		doc.WriteString("\n| | Service | Action | Schedule |\n|---|---|---|---|\n")
	}
	tableEnd := doc.Len() + tableBudget
	for i, c := range v.Changes {
		action := strings.TrimPrefix(c.effect(), "will be ")
		row := fmt.Sprintf("| `%s` | %s | %s | %s |\n", mark(c.Action).Text, code(c.Service), action, code(c.Schedule))
		if doc.Len()+len(row) > tableEnd {
			fmt.Fprintf(&doc, "| | and %d more | | |\n", len(v.Changes)-i)
			break
		}
		doc.WriteString(row)
	}
	doc.WriteString(warningsBlock(v.Warnings))
	if len(v.Drift) > 0 {
		doc.WriteString("\n**Drift since the last apply**\n\n" + fenced("text", noteBudget, func(p *Page) {
			driftLines(p, v.Drift, false)
		}))
	}
	for i, c := range v.Changes {
		section := folded(c)
		if doc.Len()+len(section) > totalBudget {
			rest := Count(len(v.Changes)-i, "more service")
			fmt.Fprintf(&doc, "\nThe files of %s do not fit in a comment; `svcplan plan` shows them.\n", rest)
			break
		}
		doc.WriteString(section)
	}
	p.Raw([]byte(doc.String()))
}

func warningsBlock(warnings []string) string {
	if len(warnings) == 0 {
		return ""
	}
	return "\n**Warnings**\n\n" + fenced("text", noteBudget, func(p *Page) {
		for _, warning := range warnings {
			p.Prose(Plain.Of("- "), warning)
		}
	})
}

// changesBlock says what changes in each service, in the open, within about budget bytes.
func changesBlock(changes []Change, budget int) string {
	if len(changes) == 0 {
		return ""
	}
	// No service may crowd out the others.
	share := max(budget/len(changes), budget/10)
	var block strings.Builder
	for i, c := range changes {
		paragraph := within(share, func(p *Page) {
			p.Linef("%s %s %s", mark(c.Action).Text, c.title(), c.effect())
			c.fieldLines(margin{Page: p, indent: "    ", inCodeBlock: true})
		})
		if i > 0 && block.Len()+len(paragraph) > budget {
			fmt.Fprintf(&block, "\n… and %s; `svcplan plan` shows all\n", Count(len(changes)-i, "more service"))
			break
		}
		if i > 0 {
			block.WriteByte('\n')
		}
		block.WriteString(paragraph)
	}
	return "\n<details open><summary>What changes</summary>\n\n" + fence("diff", block.String()) + "\n</details>\n"
}

// folded has the files of a change, if it shows any.
func folded(c Change) string {
	files := within(serviceBudget, func(p *Page) { c.fileLines(margin{Page: p, inCodeBlock: true}) })
	if files == "" {
		return ""
	}
	return fmt.Sprintf("\n<details><summary>Files of %s</summary>\n\n%s\n</details>\n",
		code(c.title()), fence("diff", strings.TrimPrefix(files, "\n")))
}

// fenced returns what write writes as a code block, cut to the budget.
func fenced(language string, budget int, write func(*Page)) string {
	return fence(language, within(budget, write))
}

// within returns what write writes, cut to the budget.
func within(budget int, write func(*Page)) string {
	var out strings.Builder
	write(NewPage(&out, false, 100))
	// Each fence is longer than any run of backticks, so runs must be short for the block to fit.
	text := longTicks.ReplaceAllString(out.String(), "$1…")
	if len(text) > budget {
		text = strings.ToValidUTF8(text[:budget], "") + "\n… cut to fit; `svcplan plan` shows all\n"
	}
	return text
}

var longTicks = regexp.MustCompile("(`{100})`+")

// fence makes text a code block. The fence is longer than any run of backticks inside, so nothing can close it.
func fence(language, text string) string {
	longest := 2
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return r != '`' }) {
		longest = max(longest, len(run))
	}
	ticks := strings.Repeat("`", longest+1)
	return ticks + language + "\n" + text + ticks + "\n"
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
