package hcltext

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2/hclsyntax"
)

// Expr is the text of an expression.
type Expr string

// Literal returns a number or a boolean.
func Literal[T bool | int | int64 | float64](value T) Expr { return Expr(fmt.Sprint(value)) }

// String returns a quoted string that means exactly text.
func String(text string) Expr {
	var out strings.Builder
	for i, r := range text {
		isTemplateMark := r == '$' || r == '%'
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case r == '\n':
			out.WriteString(`\n`)
		case r == '\t':
			out.WriteString(`\t`)
		case isTemplateMark && strings.HasPrefix(text[i+1:], "{"):
			out.WriteString(string(r) + string(r))
		case isTemplateMark && strings.HasPrefix(strings.TrimLeft(text[i:], "$%"), "{"):
			fmt.Fprintf(&out, `\u%04x`, r) // HCL would take it for part of the escape that follows
		case !unicode.IsGraphic(r) && r <= 0xffff:
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			out.WriteRune(r)
		}
	}
	return Expr(`"` + out.String() + `"`)
}

// Strings returns a list of strings.
func Strings(items []string) Expr {
	exprs := make([]Expr, len(items))
	for i, item := range items {
		exprs[i] = String(item)
	}
	return List(exprs)
}

// List returns a list, on one line if it is short.
func List(items []Expr) Expr {
	flat := join(items, ", ")
	fits := len(flat) <= lineWidth && !strings.Contains(flat, "\n")
	if fits || len(items) == 1 {
		return Expr("[" + flat + "]")
	}
	return Expr("[\n" + join(items, ",\n") + ",\n]")
}

// Object returns an object, with its keys in order.
func Object(members map[string]Expr) Expr {
	var items []Expr
	for key, value := range members {
		name := Expr(key)
		if !isBareKey(key) {
			name = String(key)
		}
		items = append(items, name+" = "+value)
	}
	slices.Sort(items)
	switch flat := join(items, ", "); {
	case flat == "":
		return "{}"
	case len(flat) < lineWidth && !strings.Contains(flat, "\n"):
		return Expr("{ " + flat + " }")
	}
	return Expr("{\n" + join(items, "\n") + "\n}")
}

func isBareKey(key string) bool {
	isASCII := !strings.ContainsFunc(key, func(r rune) bool { return r > unicode.MaxASCII })
	return isASCII && key != "for" && hclsyntax.ValidIdentifier(key)
}

func join(items []Expr, separator string) string {
	var out strings.Builder
	for i, item := range items {
		if i > 0 {
			out.WriteString(separator)
		}
		out.WriteString(string(item))
	}
	return out.String()
}
