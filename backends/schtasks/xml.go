package schtasks

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const namespace = "http://schemas.microsoft.com/windows/2004/02/mit/task"

// node is an element of a task. A nil node is one that is absent.
type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []*node    `xml:",any"`
}

func element(name string, children ...*node) *node {
	present := slices.DeleteFunc(children, func(n *node) bool { return n == nil })
	return &node{XMLName: xml.Name{Local: name}, Children: present}
}

func leaf(name, text string) *node { return &node{XMLName: xml.Name{Local: name}, Text: text} }

func (n *node) with(attr, value string) *node {
	n.Attrs = append(n.Attrs, xml.Attr{Name: xml.Name{Local: attr}, Value: value})
	return n
}

func (n *node) name() string { return n.XMLName.Local }

func (n *node) children() []*node {
	if n == nil {
		return nil
	}
	return n.Children
}

// find returns the first element at a path such as "Actions/Exec".
func (n *node) find(path string) *node {
	for name := range strings.SplitSeq(path, "/") {
		i := slices.IndexFunc(n.children(), func(child *node) bool { return child.name() == name })
		if i < 0 {
			return nil
		}
		n = n.Children[i]
	}
	return n
}

func (n *node) text(path string) string {
	if found := n.find(path); found != nil {
		return strings.TrimSpace(found.Text)
	}
	return ""
}

// put replaces the child of the same name, or adds it.
func (n *node) put(child *node) {
	if old := n.find(child.name()); old != nil {
		*old = *child
	} else {
		n.Children = append(n.Children, child)
	}
}

// encode returns a task in UTF-16LE with a byte order mark, the one encoding
// beyond ASCII that schtasks.exe reads.
func (n *node) encode() []byte {
	var text bytes.Buffer
	text.WriteString(`<?xml version="1.0" encoding="UTF-16"?>` + "\r\n")
	n.write(&text, "")
	encoder := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	encoded, _ := encoder.Bytes(text.Bytes()) // it replaces what it cannot encode
	return encoded
}

func (n *node) write(out *bytes.Buffer, indent string) {
	out.WriteString(indent + "<" + n.name())
	for _, attr := range n.Attrs {
		out.WriteString(" " + attr.Name.Local + `="` + escape(attr.Value) + `"`)
	}
	switch {
	case len(n.Children) > 0:
		out.WriteString(">\r\n")
		for _, child := range n.Children {
			child.write(out, indent+"  ")
		}
		out.WriteString(indent + "</" + n.name() + ">\r\n")
	case n.Text != "":
		// Quotes are legal in text, and command lines are full of them.
		out.WriteString(">" + strings.ReplaceAll(escape(n.Text), "&#34;", `"`) + "</" + n.name() + ">\r\n")
	default:
		out.WriteString("/>\r\n")
	}
}

func escape(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder does not fail
	return out.String()
}

// parse reads a task from a file or from schtasks.exe, whatever encoding it declares.
func parse(data []byte) (*node, error) {
	decoder := xml.NewDecoder(strings.NewReader(decodeText(data)))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	task := &node{}
	if err := decoder.Decode(task); err != nil {
		return nil, err
	}
	if task.name() != "Task" {
		return nil, errors.New("the document is not a task")
	}
	return task, nil
}

// decodeText reads UTF-16, UTF-8 or a console code page. Which page cannot be
// known, so only its ASCII is to be trusted; see [matchesLossy].
func decodeText(data []byte) string {
	hasBOM := bytes.HasPrefix(data, []byte{0xff, 0xfe})
	looksWide := len(data) > 1 && data[1] == 0
	switch {
	case hasBOM || looksWide:
		data, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case !utf8.Valid(data):
		data, _ = charmap.ISO8859_1.NewDecoder().Bytes(data)
	}
	return strings.TrimPrefix(string(data), "\ufeff")
}
