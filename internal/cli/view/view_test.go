package view

import (
	"flag"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	m.Run()
}

func written(width int, write func(*Page)) string {
	var out strings.Builder
	write(NewPage(&out, false, width))
	return out.String()
}

func TestTextCannotDriveATerminal(t *testing.T) {
	for text, want := range map[string]string{
		"plain\tżółć 日本":     "plain\tżółć 日本",
		"\x1b[2J":            `\x1b[2J`,
		"over\rwritten\nnew": `over\rwritten\nnew`,
		"\u009b31m \u202eab": `\u009b31m \u202eab`,
		"bad \x9b byte":      "bad \ufffd byte",
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestProseWrapsAroundCommands(t *testing.T) {
	got := written(30, func(p *Page) {
		p.Prose(Plain.Of("Note: "), "é is one column, so run `svcplan drift --fix` now.\nDone.")
	})
	want := "Note: é is one column, so run\n      `svcplan drift --fix`\n      now.\n      Done.\n"
	if got != want {
		t.Error(cmp.Diff(want, got))
	}
}

func TestTablesAlignWideCharacters(t *testing.T) {
	got := written(80, func(p *Page) {
		p.Table([]string{"A", "B"}, [][]Span{{Plain.Of("日本"), Plain.Of(Clip("日本語です", 5))}, {Plain.Of("x"), {}}})
	})
	if want := "A     B\n日本  日本…\nx\n"; got != want {
		t.Error(cmp.Diff(want, got))
	}
}

// patch applies a unified diff, checking every line number and line of context.
func patch(t *rapid.T, lines []string, diff string) []string {
	var out []string
	next := 0
	for _, line := range strings.SplitAfter(diff, "\n")[min(2, len(diff)):] {
		var oldStart, oldCount, newStart, newCount int
		n, _ := fmt.Sscanf(line, "@@ -%d,%d +%d,%d @@", &oldStart, &oldCount, &newStart, &newCount)
		switch {
		case n == 4:
			hunkStart := oldStart - min(1, oldCount)
			out = append(out, lines[next:hunkStart]...)
			next = hunkStart
			if len(out) != newStart-min(1, newCount) {
				t.Fatalf("%q follows %d lines", line, len(out))
			}
		case line == "":
		case line[0] == '+':
			out = append(out, line[1:])
		case lines[next] != line[1:]:
			t.Fatalf("line %d is %q, and the diff says %q", next+1, lines[next], line)
		default:
			next++
			if line[0] == ' ' {
				out = append(out, line[1:])
			}
		}
	}
	return append(out, lines[next:]...)
}

func TestDiffsApply(t *testing.T) {
	lines := rapid.SliceOfN(rapid.SampledFrom([]string{"a\n", "a\n", "a\n", "ab\n", "\n", "+c\n", "é\n"}), 0, 40)
	rapid.Check(t, func(t *rapid.T) {
		before, after := lines.Draw(t, "before"), strings.Join(lines.Draw(t, "after"), "")
		from := &backends.File{Content: []byte(strings.Join(before, ""))}
		context := rapid.IntRange(0, fullContext).Draw(t, "context")
		diff := unified("f", from, &backends.File{Content: []byte(after)}, context)
		if got := strings.Join(patch(t, before, diff), ""); got != after {
			t.Fatalf("the diff\n%s\ngives %q", diff, got)
		}
	})
}

// outsideFences returns what a Markdown renderer would interpret.
func outsideFences(t *rapid.T, doc string) string {
	var outside strings.Builder
	fence := ""
	for line := range strings.Lines(doc) {
		trimmed := strings.TrimSpace(line)
		switch ticks := trimmed[:len(trimmed)-len(strings.TrimLeft(trimmed, "`"))]; {
		case fence == "" && len(ticks) >= 3:
			fence = ticks
		case fence == "":
			outside.WriteString(line)
		case len(ticks) >= len(fence):
			fence = ""
		}
	}
	if fence != "" {
		t.Fatalf("a code block is never closed:\n%s", doc)
	}
	return outside.String()
}

func TestTextCannotBreakOutOfMarkdown(t *testing.T) {
	inlineCode := regexp.MustCompile("<code>[^<>|`*_\\[\\]\\\\@$\n]*</code>")
	pieces := rapid.SampledFrom([]string{
		"EVIL", "\n", "\r", "```", "`", "</code>", "</details>", "|", " ", "<!--", "\\", "[x](y)", "@EVIL", "\u2028",
	})
	hostile := rapid.Custom(func(t *rapid.T) string {
		return strings.Join(rapid.SliceOfN(pieces, 1, 8).Draw(t, "pieces"), "") + "EVIL"
	})
	rapid.Check(t, func(t *rapid.T) {
		text := hostile.Draw(t, "text")
		doc := written(80, Markdown{&Plan{
			Project: text, Base: text, Warnings: []string{text},
			Drift: []Drift{{Service: text, Path: text, Detail: text}},
			Changes: []Change{{
				Service: text, Action: plan.Update, Schedule: text,
				Fields: []Field{
					newField(plan.Field{Name: text, Before: text}, false),
					newField(plan.Field{Name: text, Texts: plan.Texts{After: text}}, false),
				},
				Files: []File{{Path: text, shownDiff: unified(text, nil, &backends.File{Content: []byte(text)}, 1)}},
			}},
		}}.Text)
		left := inlineCode.ReplaceAllString(outsideFences(t, doc), "")
		if strings.Contains(left, "EVIL") || strings.Count(left, "</details>") != 2 {
			t.Fatalf("text got out:\n%s", left)
		}
	})
}

func TestMarkdownFitsInAComment(t *testing.T) {
	huge := strings.Repeat("é`", 50_000)
	backticks := strings.Repeat("`", 100_000)
	setsEnv := func(value string) []Field { return []Field{{Field: plan.Field{Name: "env.X", After: value}}} }
	for name, change := range map[string]Change{
		"many":      {Service: strings.Repeat("s", 64), Action: plan.Create, Schedule: "every 1h"},
		"long":      {Service: "s", Action: plan.Update, Schedule: huge, Fields: setsEnv(huge)},
		"backticks": {Service: "s", Action: plan.Update, Fields: setsEnv(backticks)},
	} {
		p := &Plan{Warnings: []string{backticks}, Drift: []Drift{{Detail: backticks}}}
		for range 2000 {
			change.Files = []File{{Action: plan.Create, short: "/a/unit"}}
			p.Changes = append(p.Changes, change)
		}
		doc := written(80, Markdown{p}.Text)
		postable := len(doc) <= 65536 && utf8.ValidString(doc)
		if !postable || !strings.Contains(doc, "do not fit in a comment") {
			t.Errorf("%s: %d bytes, ending in %q", name, len(doc), doc[len(doc)-100:])
		}
	}
}

func TestProgressLeavesNoTraceOnATerminal(t *testing.T) {
	steps := func(live bool) string {
		return written(80, func(p *Page) {
			progress := NewProgress(p, live)
			progress.Step("Writing files")
			progress.Clear()
			progress.Clear()
		})
	}
	live := steps(true)
	erased := strings.HasSuffix(live, "\r\x1b[K") && !strings.Contains(live, "\n")
	if !strings.Contains(live, " Writing files") || !erased {
		t.Errorf("on a terminal: %q", live)
	}
	if got := steps(false); got != "Writing files...\n" {
		t.Errorf("in a log: %q", got)
	}
}
