package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schematree"
)

// otherNames has what uname, vendors and other tools call systems and processors.
var otherNames = map[string]string{
	"macos": "darwin", "mac": "darwin", "osx": "darwin", "macosx": "darwin", "mac os x": "darwin",
	"win": "windows", "win32": "windows", "win64": "windows", "windows_nt": "windows",
	"ubuntu": "linux", "debian": "linux", "gnu/linux": "linux",
	"x86_64": "amd64", "x86-64": "amd64", "x64": "amd64", "aarch64": "arm64",
	"x86": "386", "i386": "386", "i686": "386", "armv6l": "arm", "armv7l": "arm", "armhf": "arm",
}

// choicesOf returns the values that a fact can have, or nil if it can have any.
func choicesOf(fact string) []string {
	if shape := schematree.Document().Properties["hosts"].Values.Properties[fact]; shape != nil {
		return shape.Enum
	}
	return nil
}

// adviseOnFact says what to write in place of a value that a fact never has.
func adviseOnFact(fact, text string) string {
	choices, text := choicesOf(fact), strings.ToLower(strings.TrimSpace(text))
	for _, meant := range []string{text, otherNames[text]} {
		if slices.Contains(choices, meant) {
			return fmt.Sprintf("Write %q.", meant)
		}
	}
	return problem.DidYouMean(text, choices, "It is "+list(choices, "or")+".")
}

// checkComparison warns where a fact is compared with a text that it never matches,
// since that drops a job without a word.
func (e *evaluator) checkComparison(node hclsyntax.Node, src *source) {
	operand := func(expr hclsyntax.Expression) operand { return e.resolve(expr, src) }
	switch node := node.(type) {
	case *hclsyntax.BinaryOpExpr:
		if node.Op == hclsyntax.OpEqual || node.Op == hclsyntax.OpNotEqual {
			e.checkEqual(operand(node.LHS), operand(node.RHS))
			e.checkEqual(operand(node.RHS), operand(node.LHS))
		}
	case *hclsyntax.IndexExpr:
		e.checkEqual(operand(node.Key), keysOf(operand(node.Collection))...)
	case *hclsyntax.FunctionCallExpr:
		if len(node.Args) < 2 {
			return
		}
		switch first, second := operand(node.Args[0]), operand(node.Args[1]); node.Name {
		case "contains":
			e.checkEqual(second, e.itemsOf(first)...)
		case "lookup":
			e.checkEqual(second, keysOf(first)...)
		case "startswith":
			e.checkPart(first, second, "starts with", strings.HasPrefix)
		case "endswith":
			e.checkPart(first, second, "ends with", strings.HasSuffix)
		case "strcontains":
			e.checkPart(first, second, "contains", strings.Contains)
		}
	}
}

func (e *evaluator) checkEqual(subject operand, others ...operand) {
	fact := subject.fact()
	if fact == "" {
		return
	}
	for _, other := range others {
		text, isText := other.text()
		if !isText {
			continue
		}
		summary := fmt.Sprintf("host.%s is never %s", fact, quote(text))
		if choices := choicesOf(fact); choices != nil && !slices.Contains(choices, text) {
			e.doc.Report(Warning, other.place(), summary, adviseOnFact(fact, text))
		}
		if fact == "short_name" && strings.Contains(text, ".") {
			e.doc.Report(Warning, other.place(), summary, "It ends before the first dot. The whole is host.name.")
		}
		block, listed := e.hosts.Find(text)
		if fact == "name" && listed && block.Name != text && !subject.lowered {
			e.doc.Report(Warning, other.place(), summary,
				fmt.Sprintf("A listed host goes by the name of its block. Write %q.", block.Name))
		}
	}
}

func (e *evaluator) checkPart(subject, part operand, verb string, matches func(whole, part string) bool) {
	fact := subject.fact()
	text, isText := part.text()
	choices := choicesOf(fact)
	possible := slices.ContainsFunc(choices, func(choice string) bool { return matches(choice, text) })
	if isText && choices != nil && !possible {
		summary := fmt.Sprintf("host.%s never %s %s", fact, verb, quote(text))
		e.doc.Report(Warning, part.place(), summary, adviseOnFact(fact, text))
	}
}

// operand is the expression that gives one side of a comparison its value.
type operand struct {
	expr hclsyntax.Expression
	src  *source
	// lowered means that it goes through lower().
	lowered bool
}

// resolve looks through locals, and through what leaves a value as it is.
func (e *evaluator) resolve(expr hclsyntax.Expression, src *source) operand {
	o := operand{expr: expr, src: src}
	for range maxNesting { // locals may refer to each other
		switch expr := o.expr.(type) {
		case *metered:
			o.expr = expr.Expression
		case *hclsyntax.ParenthesesExpr:
			o.expr = expr.Expression
		case *hclsyntax.TemplateWrapExpr:
			o.expr = expr.Wrapped
		case *hclsyntax.FunctionCallExpr:
			if len(expr.Args) != 1 || !slices.Contains([]string{"lower", "tolist", "tomap", "toset"}, expr.Name) {
				return o
			}
			o.expr, o.lowered = expr.Args[0], o.lowered || expr.Name == "lower"
		case *hclsyntax.ScopeTraversalExpr:
			l := e.locals[o.memberOf("local")]
			if l == nil {
				return o
			}
			o.expr, o.src = l.attr.Expr, l.file.source
		default:
			return o
		}
	}
	return o
}

func (e *evaluator) itemsOf(o operand) (items []operand) {
	if tuple, ok := o.expr.(*hclsyntax.TupleConsExpr); ok {
		for _, item := range tuple.Exprs {
			items = append(items, e.resolve(item, o.src))
		}
	}
	return items
}

// keysOf leaves out a key named default, which is for the values that have none.
func keysOf(o operand) (keys []operand) {
	if object, ok := o.expr.(*hclsyntax.ObjectConsExpr); ok {
		for _, item := range object.Items {
			key := operand{expr: item.KeyExpr, src: o.src}
			if text, _ := key.text(); text != "default" {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func (o operand) place() Place { return o.src.in(o.expr.Range()) }

func (o operand) fact() string { return o.memberOf("host") }

// memberOf returns NAME if the operand is root.NAME, or else "".
func (o operand) memberOf(root string) string {
	reference, ok := o.expr.(*hclsyntax.ScopeTraversalExpr)
	if !ok || len(reference.Traversal) != 2 || reference.Traversal.RootName() != root {
		return ""
	}
	return memberName(reference.Traversal)
}

// text returns the value of an operand that is a literal string.
func (o operand) text() (text string, ok bool) {
	if !isLiteral(o.expr) && !isConstantKey(o.expr) {
		return "", false
	}
	value, diags := o.expr.Value(nil)
	if diags.HasErrors() || value.Type() != cty.String || !hasContent(value) {
		return "", false
	}
	if o.lowered {
		return strings.ToLower(value.AsString()), true
	}
	return value.AsString(), true
}
