// Package xmltree reads the XML of plists and tasks as leniently as their schedulers do.
//
// Start with [Repair], and give its result to [Parse].
package xmltree

import (
	"encoding/xml"
	"errors"
	"regexp"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

// repairable matches what [Repair] changes, and the CDATA and entities that it must leave alone.
var repairable = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)<!\[CDATA\[.*?\]\]>|<!--.*?-->|<\?xml.*?\?>|&(?:lt;|gt;|amp;|quot;|apos;|#\w+;)?`)
})

// Repair takes out the comments and the declaration, whose encoding has been
// dealt with, and escapes each bare &. The schedulers' own parsers forgive
// mistakes in all three. Lines keep their numbers.
func Repair(text string) (repaired string, comments []string) {
	repaired = repairable().ReplaceAllStringFunc(text, func(match string) string {
		switch {
		case match == "&":
			return "&amp;"
		case strings.HasPrefix(match, "<!--"):
			for line := range strings.Lines(match[len("<!--") : len(match)-len("-->")]) {
				line = strings.TrimSpace(line)
				if line != "" {
					comments = append(comments, line)
				}
			}
		case !strings.HasPrefix(match, "<?"):
			return match
		}
		return strings.Repeat("\n", strings.Count(match, "\n"))
	})
	return repaired, comments
}

// Element is an XML element. A nil one is absent, and has no text or children.
type Element struct {
	XMLName  xml.Name
	Text     string     `xml:",chardata"`
	Children []*Element `xml:",any"`
}

// Parse returns the root element of text, which is the repaired text of src.
// If that is invalid, it records the error in conv and returns nil.
func Parse(conv *convert.Conversion, src source.File, text string) *Element {
	var root Element
	err := xml.Unmarshal([]byte(text), &root)
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		conv.Fail(src.At(syntax.Line), "Invalid XML: "+syntax.Msg, "Fix the file, or export it again.")
		return nil
	}
	if err != nil {
		conv.Fail(src.At(0), "Invalid XML: "+err.Error(), "Check that --from names the file's format.")
		return nil
	}
	return &root
}

// Name returns the element's name without its namespace.
func (e *Element) Name() string { return e.XMLName.Local }

// Elements returns the children of an element that may be absent.
func (e *Element) Elements() []*Element {
	if e == nil {
		return nil
	}
	return e.Children
}

// Find follows a path of names such as "Repetition/Interval". It returns nil if nothing is there.
func (e *Element) Find(path string) *Element {
	name, rest, deeper := strings.Cut(path, "/")
	for _, child := range e.Elements() {
		if child.Name() != name {
			continue
		}
		if deeper {
			return child.Find(rest)
		}
		return child
	}
	return nil
}

// TextAt returns the trimmed text of the element at a path, or "".
func (e *Element) TextAt(path string) string {
	if found := e.Find(path); found != nil {
		return strings.TrimSpace(found.Text)
	}
	return ""
}
