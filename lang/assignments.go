package lang

import (
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// assignment gives a variable a value in place of its default.
type assignment struct {
	name string
	// origin names where it came from, as the subject of a sentence.
	origin string
	at     Place
	// optional assignments may name a variable of some other project.
	optional bool

	// The value is one of these.
	attr *hclsyntax.Attribute
	json *Value
	text string
}

// readAssignments returns the assignments from weakest to strongest.
func (r *reader) readAssignments() (all []assignment) {
	for _, entry := range r.in.Environ {
		key, text, _ := strings.Cut(entry, "=")
		if name, ok := strings.CutPrefix(key, "SVCPLAN_VAR_"); ok {
			all = append(all, assignment{name: name, origin: key, text: text, optional: true})
		}
	}
	for _, path := range r.in.VarFiles {
		if f := r.parseFile(path); f != nil {
			all = append(all, r.assignmentsIn(f)...)
		}
	}
	for _, name := range sortedKeys(r.in.Vars) {
		all = append(all, assignment{name: name, origin: "--var", text: r.in.Vars[name]})
	}
	return all
}

func (r *reader) assignmentsIn(f *parsedFile) (all []assignment) {
	const origin = "The variable file"
	if f.json != nil && f.json.Kind != Object {
		r.doc.fail(f.json.Place, "A variable file is an object", `Write {"name": "value"}.`)
		return nil
	}
	for _, member := range f.json.All() {
		ignored := strings.HasPrefix(member.Key, "_") || member.Key == "$schema"
		a := assignment{name: member.Key, origin: origin, at: member.KeyPlace, json: member, optional: ignored}
		all = append(all, a)
	}
	for _, block := range f.blocks {
		r.doc.fail(f.in(block.TypeRange), "A variable file holds no blocks", `Write one name = "value" on each line.`)
	}
	for _, attr := range f.attributes {
		all = append(all, assignment{name: attr.Name, origin: origin, at: f.in(attr.NameRange), attr: attr})
	}
	return all
}

// fits reports whether a is text that reads as the type.
func (a *assignment) fits(t cty.Type) bool {
	_, err := convertLoosely(cty.StringVal(a.text), t)
	return err == nil
}

// assigned returns the value of a. Text is read as HCL if the variable is structured.
func (e *evaluator) assigned(a *assignment, structured bool) cty.Value {
	switch {
	case a.attr != nil:
		return e.evaluate(a.attr.Expr, e.scopeOf(a.at.source))
	case a.json != nil && !a.json.Sound():
		return cty.DynamicVal
	case a.json != nil:
		return toCty(a.json)
	case !structured:
		return cty.StringVal(escapeNFC(a.text))
	}
	src := &source{name: a.origin, dir: e.doc.Dir}
	f := e.doc.parse(src, []byte(a.name+" = "+a.text))
	if f != nil && len(f.attributes) > 0 {
		e.prepare(f.attributes[0], src, constantRoots)
		return e.evaluate(f.attributes[0].Expr, e.scopeOf(src))
	}
	return cty.DynamicVal
}
