package lang

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
)

var (
	positional = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\$\{\d+\}`) })
	// shellExpansion matches the forms of ${...} that a shell has, and that are never HCL.
	shellExpansion = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^\$\{([@*#?$!]|#\w+(\[[@*]\])?|` +
			`\w+(%[%.*/]|#|:[-=+?\d]|/[/.#%]|\[@\]|\^|,)[^}\n]*)\}`)
	})
	// sharePath is a server's name and then one backslash that makes an escape, as the text is written.
	sharePath = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?:^|[\s"'=])((?:\\\\){1,2}(?:[A-Za-z][\w.-]+|\d+(?:\.\d+){3})\\[tnrbf]\w)`)
	})
)

// skipShellExpansion is for a ${ in a template. It reports one that was meant for a shell,
// and returns its width if it cannot be read as HCL.
func (s *scanner) skipShellExpansion(rest string) (width int) {
	if strings.HasPrefix(rest, "${var.") || strings.HasPrefix(rest, "${local.") || strings.HasPrefix(rest, "${each.") {
		return 0 // the usual case needs no pattern
	}
	const advice = "HCL reads ${...} itself. Write $%s to leave it to the shell."
	if text := positional().FindString(rest); text != "" {
		s.doc.Report(Warning, s.src.at(s.pos, s.pos+len(text)),
			fmt.Sprintf("%s is only the number %s", text, strings.Trim(text, "${}")), fmt.Sprintf(advice, text))
	}
	text := shellExpansion().FindString(rest)
	if text != "" {
		s.doc.fail(s.src.at(s.pos, s.pos+len(text)), clip(text, 80)+" is not HCL", fmt.Sprintf(advice, clip(text, 80)))
	}
	return len(text)
}

// warnOfSharePath looks at a quoted string as it was written, since "\\nas\temp" parses, to one with a tab.
func (d *Document) warnOfSharePath(literal Place) {
	if !strings.Contains(literal.text(), `\\`) {
		return
	}
	if match := sharePath().FindStringSubmatchIndex(literal.text()); match != nil {
		at := literal.source.at(int(literal.start)+match[2], int(literal.end))
		d.Report(Warning, at, "Network path with a tab or another control character",
			`In quotes a backslash starts an escape. Double each one, as in "\\\\nas\\temp".`)
	}
}
