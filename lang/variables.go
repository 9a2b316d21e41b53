package lang

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/ext/typeexpr"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"

	"github.com/svcplan/svcplan/internal/problem"
)

type variable struct {
	file  *parsedFile
	block *hclsyntax.Block
	// want is the declared type, and broken means that it could not be read.
	want      cty.Type
	optionals *typeexpr.Defaults
	broken    bool
}

func (v *variable) name() string { return v.block.Labels[0] }
func (v *variable) place() Place { return v.file.in(v.block.LabelRanges[0]) }

func (e *evaluator) declareVariable(f *parsedFile, block *hclsyntax.Block) {
	if len(block.Labels) != 1 || !hclsyntax.ValidIdentifier(block.Labels[0]) {
		e.doc.fail(f.in(block.DefRange()), "A variable needs one name",
			`Write variable "name" { ... }, with letters, digits, _ and -.`)
		return
	}
	v := &variable{file: f, block: block}
	if first := e.variables[v.name()]; first != nil && first.file.layer == f.layer {
		e.doc.fail(v.place(), "Duplicate variable "+quote(v.name()),
			"It is also declared at "+first.place().String()+". Keep one.")
	}
	e.variables[v.name()] = v
	e.allowOnly(block, f.source, []string{"default", "description", "type"}, "validation")
	for _, rule := range block.Body.Blocks {
		e.allowOnly(rule, f.source, []string{"condition", "error_message"}, "")
	}
}

// allowOnly reports what a block holds besides the given attributes and kind of block.
func (e *evaluator) allowOnly(block *hclsyntax.Block, src *source, attributes []string, nested string) {
	known := strings.Fields(strings.Join(attributes, " ") + " " + nested)
	unknown := func(name string, at Place) {
		otherwise := "A " + block.Type + " block takes " + list(known, "and") + "."
		e.doc.fail(at, "Unknown key "+quote(name), problem.DidYouMean(name, known, otherwise))
	}
	for _, attr := range attributesOf(block.Body) {
		if !slices.Contains(attributes, attr.Name) {
			unknown(attr.Name, src.in(attr.NameRange))
		}
	}
	for _, inner := range block.Body.Blocks {
		if inner.Type != nested {
			unknown(inner.Type, src.in(inner.TypeRange))
		}
	}
}

// prepareVariables finds each variable's type and its strongest assignment, and checks the vars of every host.
func (e *evaluator) prepareVariables(assignments []assignment) {
	e.assignments = map[string]*assignment{}
	for _, a := range assignments {
		a.optional = a.optional || e.in.IgnoreUndeclared
		if e.checkDeclared(&a) {
			e.assignments[a.name] = &a
		}
	}
	for _, name := range sortedKeys(e.variables) {
		e.prepareVariable(e.variables[name])
		if a := e.assignments[name]; a != nil && a.attr != nil {
			e.prepare(a.attr, a.at.source, constantRoots)
		}
	}
	for _, host := range e.hosts {
		for _, name := range sortedKeys(host.vars) {
			if a := host.vars[name]; e.checkDeclared(a) {
				v := e.variables[name]
				e.convertFor(v, e.assigned(a, true), v.want, a.origin, a.at)
			}
		}
	}
}

func (e *evaluator) checkDeclared(a *assignment) bool {
	declared := e.variables[a.name] != nil
	if !declared && !a.optional && !e.doc.Full() {
		e.doc.fail(a.at, fmt.Sprintf("%s sets the unknown variable %s", a.origin, quote(a.name)),
			problem.DidYouMean(a.name, sortedKeys(e.variables), fmt.Sprintf("Declare it: variable %q {}.", a.name)))
	}
	return declared
}

func (e *evaluator) prepareVariable(v *variable) {
	v.want = cty.DynamicPseudoType
	if attr := v.block.Body.Attributes["type"]; attr != nil {
		declared, optionals, diags := typeexpr.TypeConstraintWithDefaults(attr.Expr)
		e.doc.reportSyntax(v.file.source, diags)
		if v.broken = diags.HasErrors(); !v.broken {
			v.want, v.optionals = declared, optionals
		}
	}
	if attr := v.block.Body.Attributes["default"]; attr != nil {
		e.prepare(attr, v.file.source, constantRoots)
	}
	for _, rule := range v.block.Body.Blocks {
		if rule.Type == "validation" {
			e.prepareBody(rule.Body, v.file.source, validationRoots)
		}
	}
}

// setVariables gives each variable its strongest assignment, or its default.
func (e *evaluator) setVariables(host HostBlock) {
	strongest := func(name string) *assignment { return cmp.Or(e.assignments[name], host.vars[name]) }
	values := map[string]cty.Value{}
	for _, name := range sortedKeys(e.variables) {
		values[name] = e.valueOfVariable(e.variables[name], strongest(name))
	}
	e.globals.Variables["var"] = cty.ObjectVal(values)
	for _, name := range sortedKeys(e.variables) {
		for _, rule := range e.variables[name].block.Body.Blocks {
			e.validate(e.variables[name], rule, strongest(name))
		}
	}
}

func (e *evaluator) valueOfVariable(v *variable, a *assignment) cty.Value {
	if v.broken {
		return cty.DynamicVal
	}
	want := v.want
	value, at, origin := cty.DynamicVal, v.place(), "Its default"
	attr := v.block.Body.Attributes["default"]
	switch {
	case attr != nil:
		value = e.evaluate(attr.Expr, e.scopeOf(v.file.source))
		at = v.file.in(attr.Expr.Range())
	case a == nil && len(e.hosts) > 0:
		e.doc.fail(at, "Variable "+quote(v.name())+" has no value",
			fmt.Sprintf("Give it a default, or set it in the host's vars or with --var %s=VALUE.", v.name()))
	case a == nil:
		e.doc.fail(at, "Variable "+quote(v.name())+" has no value",
			fmt.Sprintf("Give it a default, or set it with --var %s=VALUE, --var-file or SVCPLAN_VAR_%[1]s.", v.name()))
	}
	if a != nil {
		// Without a declared type, text is read as the type of the default, if it can be.
		numberOrBool := value.Type() == cty.Number || value.Type() == cty.Bool
		inferred := want == cty.DynamicPseudoType && numberOrBool
		if inferred && a.fits(value.Type()) {
			want = value.Type()
		}
		structured := !want.IsPrimitiveType() && (want != cty.DynamicPseudoType || value.CanIterateElements())
		value = e.assigned(a, structured)
		at, origin = cmp.Or(a.at, v.place()), a.origin
	}
	value = e.convertFor(v, value, want, origin, at)
	if !e.spendOn(value, at) {
		return cty.DynamicVal
	}
	return value
}

// convertFor returns value as the type that the variable wants.
func (e *evaluator) convertFor(v *variable, value cty.Value, want cty.Type, origin string, at Place) cty.Value {
	if v.optionals != nil {
		value = v.optionals.Apply(value)
	}
	if want.IsListType() || want.IsSetType() {
		value = listIfLong(value)
	}
	value, err := convertLoosely(value, want)
	if err != nil {
		detail := fmt.Sprintf("%s does not give a %s: %s.", origin, typeexpr.TypeString(want), err)
		e.doc.fail(at, "Wrong type for variable "+quote(v.name()), detail)
		return cty.DynamicVal
	}
	return value
}

// convertLoosely also takes " 5" for a number and "True" for a boolean.
func convertLoosely(value cty.Value, want cty.Type) (cty.Value, error) {
	isText := value.Type() == cty.String && hasContent(value)
	numberOrBool := want == cty.Number || want == cty.Bool
	if isText && numberOrBool {
		value = cty.StringVal(strings.ToLower(strings.TrimSpace(value.AsString())))
	}
	return convert.Convert(value, want)
}

func (e *evaluator) validate(v *variable, rule *hclsyntax.Block, a *assignment) {
	condition, message := rule.Body.Attributes["condition"], rule.Body.Attributes["error_message"]
	if rule.Type != "validation" {
		return
	}
	if condition == nil || message == nil {
		e.doc.fail(v.file.in(rule.TypeRange), "Validation is incomplete", "It needs both condition and error_message.")
		return
	}
	s := e.scopeOf(v.file.source)
	at := s.in(condition.Expr.Range())
	holds, err := convert.Convert(e.evaluate(condition.Expr, s), cty.Bool)
	switch {
	case err != nil || holds.IsNull():
		e.doc.fail(at, "Condition is not true or false", "Write a comparison.")
	case holds.IsKnown() && holds.False():
		detail := e.value(message.Expr, s).Text
		if a != nil {
			at = cmp.Or(a.at, at)
			detail = fmt.Sprintf("%s (%s set it.)", detail, a.origin)
		}
		e.doc.fail(at, "Invalid value for variable "+quote(v.name()), detail)
	}
}
