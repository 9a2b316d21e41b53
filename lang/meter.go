package lang

import (
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// What the evaluator counts, besides the bytes of strings.
const (
	valueCost  = 96
	numberCost = 288
	stepCost   = 256
)

func (e *evaluator) exhausted() bool { return e.spent > maxEvaluated }

// spend counts bytes against maxEvaluated, and reports whether evaluation may go on.
func (e *evaluator) spend(bytes int, at Place) bool {
	if e.exhausted() {
		return false
	}
	e.spent += bytes
	if e.exhausted() {
		const format = "The limit is %d MB of values. Look for nested loops, or locals that repeat each other."
		e.doc.fail(at, "Configuration evaluates to too much", fmt.Sprintf(format, maxEvaluated>>20))
	}
	return !e.exhausted()
}

// spendOn pays for a value and all that is in it.
func (e *evaluator) spendOn(value cty.Value, at Place) bool {
	switch t := value.Type(); {
	case !hasContent(value):
	case t == cty.String:
		return e.spend(valueCost+len(value.AsString()), at)
	case t == cty.Number && !inRange(value):
		summary, detail := numberOutOfRange()
		e.fail(at, summary, detail)
		return false
	case t == cty.Number:
		return e.spend(numberCost, at)
	case value.CanIterateElements():
		for _, member := range value.Elements() {
			if !e.spendOn(member, at) {
				return false
			}
		}
	}
	return e.spend(valueCost, at)
}

// hasContent reports whether value is known and not null.
func hasContent(value cty.Value) bool { return value.IsKnown() && !value.IsNull() }

func inRange(number cty.Value) bool {
	const maxBinaryExponent = maxExponent * 10 / 3
	n := number.AsBigFloat()
	exponent := n.MantExp(nil)
	return !n.IsInf() && -maxBinaryExponent <= exponent && exponent <= maxBinaryExponent
}

func isHugeNumberText(value cty.Value) bool {
	if value.Type() != cty.String || !hasContent(value) {
		return false
	}
	text := value.AsString()
	return numberWidth(text) == len(text) && !numberInRange(text)
}

// metered is an expression that pays for its value before anything is built
// from it. A few lines of HCL can otherwise ask for terabytes.
type metered struct {
	hclsyntax.Expression
	e  *evaluator
	at Place
	// perItem, if set, is paid for each item in place of the item's size.
	perItem int
	// asList hands a long tuple on as a list, which cty would take quadratic time to do.
	asList bool
	// asNumber means that a string is about to be converted to a number.
	asNumber bool
}

func (m *metered) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	if !m.e.spend(stepCost, m.at) {
		return cty.DynamicVal, nil
	}
	value, diags := m.Expression.Value(ctx)
	var paid bool
	paysPerItem := m.perItem > 0 && hasContent(value) && value.CanIterateElements()
	if paysPerItem {
		paid = m.e.spend(m.perItem*value.LengthInt(), m.at)
	} else {
		paid = m.e.spendOn(value, m.at)
	}
	switch {
	case !paid:
		return cty.DynamicVal, diags
	case m.asNumber && isHugeNumberText(value):
		summary, detail := numberOutOfRange()
		m.e.fail(m.at, summary, detail)
		return cty.DynamicVal, diags
	case m.asList:
		return listIfLong(value), diags
	}
	return value, diags
}

// listIfLong turns a long tuple whose items have one type into a list.
func listIfLong(value cty.Value) cty.Value {
	const long = 64
	isTuple := value.Type().IsTupleType() && hasContent(value)
	if !isTuple || value.LengthInt() < long {
		return value
	}
	types := value.Type().TupleElementTypes()
	if slices.ContainsFunc(types, func(t cty.Type) bool { return !t.Equals(types[0]) }) {
		return value
	}
	return cty.ListVal(value.AsValueSlice())
}

func unmetered(expr hclsyntax.Expression) hclsyntax.Expression {
	if m, ok := expr.(*metered); ok {
		return m.Expression
	}
	return expr
}

// meter wraps each part of expr that a larger value is built from.
func (e *evaluator) meter(expr hclsyntax.Expression, src *source) hclsyntax.Expression {
	_ = hclsyntax.Walk(expr, meterWalker{e, src}) // the walker has no diagnostics
	return expr
}

type meterWalker struct {
	e   *evaluator
	src *source
}

func (meterWalker) Enter(hclsyntax.Node) hcl.Diagnostics { return nil }

func (w meterWalker) Exit(node hclsyntax.Node) hcl.Diagnostics {
	switch node := node.(type) {
	case *hclsyntax.TemplateExpr:
		w.wrapEach(node.Parts)
	case *hclsyntax.TupleConsExpr:
		w.wrapEach(node.Exprs)
	case *hclsyntax.ObjectConsExpr:
		for i := range node.Items {
			w.wrap(&node.Items[i].ValueExpr)
		}
	case *hclsyntax.BinaryOpExpr:
		w.wrap(&node.LHS).asNumber = node.Op.Type == cty.Number
		w.wrap(&node.RHS).asNumber = node.Op.Type == cty.Number
	case *hclsyntax.FunctionCallExpr:
		for i := range node.Args {
			if node.Name == "lookup" && i == 0 {
				continue // lookup only indexes its map, and builds nothing from it
			}
			arg := w.wrap(&node.Args[i])
			arg.asList, arg.asNumber = true, w.takesNumber(node.Name, i)
		}
	case *hclsyntax.ForExpr:
		bodySize := node.SrcRange.End.Byte - node.CollExpr.Range().End.Byte
		w.wrap(&node.CollExpr).perItem = stepCost + bodySize
		w.wrap(&node.ValExpr)
	}
	return nil
}

func (w meterWalker) takesNumber(function string, arg int) bool {
	f, standard := w.e.globals.Functions[function]
	return standard && arg < len(f.Params()) && f.Params()[arg].Type == cty.Number
}

func (w meterWalker) wrapEach(exprs []hclsyntax.Expression) {
	for i := range exprs {
		if !isLiteral(exprs[i]) {
			w.wrap(&exprs[i])
		}
	}
}

func (w meterWalker) wrap(expr *hclsyntax.Expression) *metered {
	m := &metered{Expression: *expr, e: w.e, at: w.src.in((*expr).Range())}
	*expr = m
	return m
}
