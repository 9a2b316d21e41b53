package lang

import (
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
	"github.com/zclconf/go-cty/cty/function"
)

// evaluator turns HCL expressions into values. An expression whose fault has
// been reported yields an unknown value, and so do all that depend on it.
type evaluator struct {
	*reader
	files     []*parsedFile
	variables map[string]*variable
	locals    map[string]*local
	hosts     HostBlocks
	// assignments has the strongest assignment to each variable from outside the configuration.
	assignments map[string]*assignment
	// loaded and spentOnLoad are where the evaluation for each host starts from.
	loaded      *Document
	spentOnLoad int
	// once means that the syntax trees are given up as they are evaluated.
	once bool
	// globals holds what every file sees: host, and var and local once they are evaluated.
	globals *hcl.EvalContext
	// quiet drops errors, for a block whose "when" may be guarding against them.
	quiet bool
	// services counts the instances that for_each has made.
	services int
	// spent is how much of maxEvaluated is used up.
	spent int
	// bundles are by their folder and their name.
	bundles map[[2]string]readBundle
}

// scope is where an expression stands.
type scope struct {
	*source
	ctx *hcl.EvalContext
}

func newEvaluator(r *reader, files []*parsedFile) *evaluator {
	e := &evaluator{reader: r, files: files, variables: map[string]*variable{}, locals: map[string]*local{}}
	e.bundles = map[[2]string]readBundle{}
	e.globals = &hcl.EvalContext{Variables: map[string]cty.Value{}, Functions: standardFunctions()}
	for _, f := range files {
		for _, block := range f.blocks {
			switch block.Type {
			case "variable":
				e.declareVariable(f, block)
			case "locals":
				e.declareLocals(f, block)
			}
		}
	}
	return e
}

func (e *evaluator) scopeOf(src *source) scope {
	ctx := e.globals.NewChild()
	ctx.Variables = map[string]cty.Value{"config_dir": cty.StringVal(escapeNFC(src.dir))}
	ctx.Functions = map[string]function.Function{"file": e.fileFunction(src.dir), "bundle": e.bundleFunction(src.dir)}
	return scope{src, ctx}
}

func (s scope) with(name string, value cty.Value) scope {
	s.ctx = s.ctx.NewChild()
	s.ctx.Variables = map[string]cty.Value{name: value}
	return s
}

func (e *evaluator) fail(at Place, summary, detail string) {
	if !e.quiet && !e.exhausted() {
		e.doc.fail(at, summary, detail)
	}
}

func (e *evaluator) evaluate(expr hclsyntax.Expression, s scope) cty.Value {
	value, diags := expr.Value(s.ctx)
	for _, diag := range diags {
		at := expr.Range()
		if diag.Subject != nil {
			at = *diag.Subject
		}
		detail := unescapeNFC(diag.Detail)
		// Some functions panic, as log(-1, 2) does, and the detail then holds a stack trace.
		if call, _, panicked := strings.Cut(detail, "panic in function"); panicked {
			detail = call + "it has no result for these arguments."
		}
		e.fail(s.in(at), diag.Summary, detail)
	}
	if diags.HasErrors() || e.exhausted() {
		return cty.DynamicVal
	}
	return value
}

// value evaluates expr. It takes lists and objects apart, so that each member
// gets a place of its own.
func (e *evaluator) value(expr hclsyntax.Expression, s scope) *Value {
	at := s.in(expr.Range())
	switch expr := unmetered(expr).(type) {
	case *hclsyntax.TupleConsExpr:
		list := &Value{Kind: List, Place: at}
		for _, item := range expr.Exprs {
			list.Members = append(list.Members, e.value(item, s))
		}
		return list
	case *hclsyntax.ObjectConsExpr:
		return e.objectValue(expr, s)
	case *hclsyntax.LiteralValueExpr:
		if expr.Val.Type() == cty.Number { // as written, since 022 and 1.10 may be meant as text
			return &Value{Kind: Number, Text: at.text(), Place: at}
		}
	}
	value := e.evaluate(expr, s)
	if !e.spendOn(value, at) {
		return &Value{Place: at}
	}
	return fromCty(value, at)
}

func (e *evaluator) objectValue(expr *hclsyntax.ObjectConsExpr, s scope) *Value {
	var members []*Value
	for _, item := range expr.Items {
		at := s.in(item.KeyExpr.Range())
		key, err := convert.Convert(e.evaluate(item.KeyExpr, s), cty.String)
		if err != nil || key.IsNull() {
			e.fail(at, "Key is not a string", "Write a name, or an expression in parentheses that gives a string.")
			return &Value{Place: at}
		}
		if !key.IsKnown() {
			return &Value{Place: at}
		}
		members = append(members, e.value(item.ValueExpr, s).named(unescapeNFC(key.AsString()), at))
	}
	return e.doc.object(s.in(expr.Range()), members)
}

func fromCty(value cty.Value, at Place) *Value {
	v := &Value{Place: at}
	switch t := value.Type(); {
	case !value.IsKnown():
	case value.IsNull():
		v.Kind = Null
	case t == cty.String:
		v.Kind, v.Text = String, unescapeNFC(value.AsString())
	case t == cty.Bool:
		v.Kind, v.Text = Bool, strconv.FormatBool(value.True())
	case t == cty.Number:
		v.Kind, v.Text = Number, numberText(value.AsBigFloat())
	case t.IsObjectType() || t.IsMapType():
		v.Kind = Object
		for key, member := range value.Elements() {
			v.Members = append(v.Members, fromCty(member, at).named(unescapeNFC(key.AsString()), at))
		}
		slices.SortFunc(v.Members, func(a, b *Value) int { return strings.Compare(a.Key, b.Key) })
	default:
		v.Kind = List
		for _, item := range value.Elements() {
			v.Members = append(v.Members, fromCty(item, at))
		}
	}
	return v
}

func numberText(n *big.Float) string {
	if whole, accuracy := n.Int64(); accuracy == big.Exact {
		return strconv.FormatInt(whole, 10)
	}
	near, _ := n.Float64()
	return strconv.FormatFloat(near, 'f', -1, 64)
}

func toCty(v *Value) cty.Value {
	switch v.Kind {
	case Bool:
		return cty.BoolVal(v.Text == "true")
	case Number:
		return cty.MustParseNumberVal(v.Text)
	case String:
		return cty.StringVal(escapeNFC(v.Text))
	case List:
		items := make([]cty.Value, len(v.Members))
		for i, item := range v.Members {
			items[i] = toCty(item)
		}
		return cty.TupleVal(items)
	case Object:
		members := map[string]cty.Value{}
		for _, member := range v.Members {
			members[escapeNFC(member.Key)] = toCty(member)
		}
		return cty.ObjectVal(members)
	default:
		return cty.NullVal(cty.DynamicPseudoType)
	}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
