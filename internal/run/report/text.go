package report

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
)

// gap is a zero-width space. People do not see it, and a chat no longer sees the markup that it splits.
const gap = "\u200b"

// The patterns are compiled when they are needed, or every run would pay for them.
var (
	terminalCodes = lazyPattern(`\x1b(\[[0-9;?]*[ -/]*[@-~]|\][^\a\x1b]*(\a|\x1b\\))`)
	// tags are the likes of <!here>, <@U123>, <users/all>, <at> and <https://host|words>.
	tags = lazyPattern(`(<)([!@#]|users/|at[ >]|[a-z]+://|mailto:)`)
	// mentions are @channel and the like, which no mail address looks like, and Markdown's [words](link).
	mentions = lazyPattern(`((?:^|[^\pL\pN])@)([\pL\pN*_])|(@)((?i:everyone|here|channel|room|all)\b)|(\])(\()`)
)

func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// printable returns a line without colours, and without what would move a cursor or reorder the line.
func printable(line string) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return r
	}, terminalCodes().ReplaceAllString(line, ""))
}

func oneLine(text string) string { return strings.Join(strings.Fields(printable(text)), " ") }

// clip cuts text to about that many bytes.
func clip(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return strings.ToValidUTF8(text[:size], "") + "..."
}

// inline returns somebody's text as part of a sentence in a chat, where it calls nobody and hides no link.
func inline(text string) string {
	const longest = 700 // so that the sentence fits a line of a mail
	return withoutMentions(unfenced(clip(oneLine(text), longest)))
}

// fenced returns lines as a block that a chat shows as it is.
func fenced(lines []string) string {
	var block strings.Builder
	for _, line := range lines {
		block.WriteString(unfenced(printable(line)) + "\n")
	}
	return "```\n" + block.String() + "```"
}

// unfenced splits what counts even inside a fence: its end, and tags.
func unfenced(text string) string {
	return tags().ReplaceAllString(strings.ReplaceAll(text, "```", "'''"), "$1"+gap+"$2")
}

func withoutMentions(text string) string {
	return mentions().ReplaceAllString(text, "$1$3$5"+gap+"$2$4$6")
}
