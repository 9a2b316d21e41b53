// Package hcltext writes HCL as a person would lay it out.
//
// Start with [Block]. Unlike package hclwrite, it leaves strings in the Unicode
// form that they have.
package hcltext

import (
	"slices"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2/hclwrite"
)

// lineWidth is the length past which a list or an object is broken over lines.
const lineWidth = 64

// Block is a block, or with no Type a whole file.
type Block struct {
	Type, Label string
	comments    []string
	attributes  []attribute
	blocks      []*Block
}

type attribute struct {
	name  string
	value Expr
	note  string
}

// Set sets an attribute.
func (b *Block) Set(name string, value Expr) {
	if i := slices.IndexFunc(b.attributes, func(a attribute) bool { return a.name == name }); i >= 0 {
		b.attributes[i].value = value
		return
	}
	b.attributes = append(b.attributes, attribute{name: name, value: value})
}

// SetDefault sets an attribute that is not set yet, before the others.
func (b *Block) SetDefault(name string, value Expr) {
	if !slices.ContainsFunc(b.attributes, func(a attribute) bool { return a.name == name }) {
		b.attributes = slices.Insert(b.attributes, 0, attribute{name: name, value: value})
	}
}

// Add adds a block, and returns it. The label may be empty.
func (b *Block) Add(blockType, label string) *Block {
	inner := &Block{Type: blockType, Label: label}
	b.blocks = append(b.blocks, inner)
	return inner
}

// In returns the first block of a type, which it adds if there is none.
func (b *Block) In(blockType string) *Block {
	if i := slices.IndexFunc(b.blocks, func(inner *Block) bool { return inner.Type == blockType }); i >= 0 {
		return b.blocks[i]
	}
	return b.Add(blockType, "")
}

// InFirst is [Block.In] for a block that belongs before the others.
func (b *Block) InFirst(blockType string) *Block {
	inner := b.In(blockType)
	others := slices.DeleteFunc(b.blocks, func(other *Block) bool { return other == inner })
	b.blocks = slices.Insert(others, 0, inner)
	return inner
}

// Labels lists the labels of the blocks of a type.
func (b *Block) Labels(blockType string) []string {
	labels := []string{}
	for _, inner := range b.blocks {
		if inner.Type == blockType {
			labels = append(labels, inner.Label)
		}
	}
	return labels
}

// IsEmpty reports whether the block has no attributes or blocks.
func (b *Block) IsEmpty() bool { return len(b.attributes)+len(b.blocks) == 0 }

// Comment adds a comment at the top of the block's body.
func (b *Block) Comment(text string) {
	b.comments = append(b.comments, strings.Split(text, "\n")...)
}

// String returns the block's body in the canonical layout.
func (b *Block) String() string {
	var out strings.Builder
	b.writeBody(&out)
	return string(hclwrite.Format([]byte(out.String())))
}

func (b *Block) writeBody(out *strings.Builder) {
	for _, comment := range b.comments {
		out.WriteString(strings.TrimSpace("# "+printable(comment)) + "\n")
	}
	hasFileComment := b.Type == "" && len(b.comments) > 0
	if hasFileComment && len(b.attributes) > 0 {
		out.WriteString("\n")
	}
	for _, a := range b.attributes {
		out.WriteString(a.name + " = " + string(a.value))
		if a.note != "" {
			out.WriteString(" # " + printable(a.note))
		}
		out.WriteString("\n")
	}
	for i, inner := range b.blocks {
		followsText := i == 0 && len(b.comments)+len(b.attributes) > 0
		besideLabeled := i > 0 && inner.Label+b.blocks[i-1].Label != ""
		if followsText || besideLabeled {
			out.WriteString("\n")
		}
		inner.write(out)
	}
}

func (b *Block) write(out *strings.Builder) {
	out.WriteString(b.Type)
	if b.Label != "" {
		out.WriteString(" " + string(String(b.Label)))
	}
	var body strings.Builder
	b.writeBody(&body)
	switch text := body.String(); {
	case text == "":
		out.WriteString(" {}\n")
	case b.fitsOnOneLine(text):
		out.WriteString(" { " + strings.TrimSpace(text) + " }\n")
	default:
		out.WriteString(" {\n" + text + "}\n")
	}
}

// fitsOnOneLine reports whether the block, whose body is written as given, is to go on one line.
func (b *Block) fitsOnOneLine(body string) bool {
	hasOneBareAttribute := len(b.attributes) == 1 && b.attributes[0].note == ""
	isShort := strings.Count(body, "\n") == 1 && len(body) < lineWidth
	return b.Type != "service" && hasOneBareAttribute && isShort
}

// printable keeps text from ending its comment, or sending control codes to a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
}
