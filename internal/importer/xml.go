package importer

import (
	"encoding/xml"
	"errors"
	"regexp"
	"strings"
	"sync"
)

var sloppyXML = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)<!\[CDATA\[.*?\]\]>|<!--.*?-->|<\?xml.*?\?>|&(?:lt;|gt;|amp;|quot;|apos;|#\w+;)?`)
})

// mendXML takes out the comments and the declaration, whose encoding has been
// dealt with, and escapes each bare &. The schedulers' own parsers forgive
// mistakes in all three. Lines keep their numbers.
func mendXML(text string) (mended string, comments []string) {
	mended = sloppyXML().ReplaceAllStringFunc(text, func(match string) string {
		switch {
		case match == "&":
			return "&amp;"
		case strings.HasPrefix(match, "<!--"):
			for line := range strings.Lines(match[len("<!--") : len(match)-len("-->")]) {
				if line = strings.TrimSpace(line); line != "" {
					comments = append(comments, line)
				}
			}
		case !strings.HasPrefix(match, "<?"):
			return match
		}
		return strings.Repeat("\n", strings.Count(match, "\n"))
	})
	return mended, comments
}

// element is an XML element. A nil one is absent, and has no text or children.
type element struct {
	XMLName  xml.Name
	Text     string     `xml:",chardata"`
	Children []*element `xml:",any"`
}

// parseXML returns nil after a fault that it recorded.
func (im *importer) parseXML(src source, text string) *element {
	var root element
	err := xml.Unmarshal([]byte(text), &root)
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		im.fail(src.at(syntax.Line), "Invalid XML: "+syntax.Msg, "Mend the file, or export it again.")
	} else if err != nil {
		im.fail(src.at(0), "Invalid XML: "+err.Error(), "Check that --from names the file's format.")
	} else {
		return &root
	}
	return nil
}

func (e *element) name() string { return e.XMLName.Local }

func (e *element) children() []*element {
	if e == nil {
		return nil
	}
	return e.Children
}

// find follows a path of names such as "Repetition/Interval".
func (e *element) find(path string) *element {
	name, rest, deeper := strings.Cut(path, "/")
	for _, child := range e.children() {
		if child.name() == name && deeper {
			return child.find(rest)
		} else if child.name() == name {
			return child
		}
	}
	return nil
}

func (e *element) text(path string) string {
	if found := e.find(path); found != nil {
		return strings.TrimSpace(found.Text)
	}
	return ""
}

// lineOf guesses where something is by the first place that spells it.
func (s source) lineOf(spelling string) place {
	if before, _, found := strings.Cut(s.text, spelling); found {
		return s.at(1 + strings.Count(before, "\n"))
	}
	return s.at(0)
}
