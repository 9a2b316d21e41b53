package lang

import (
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

type local struct {
	file *parsedFile
	attr *hclsyntax.Attribute
	// needs names the locals that it refers to.
	needs         []string
	value         cty.Value
	started, done bool
}

func (e *evaluator) declareLocals(f *parsedFile, block *hclsyntax.Block) {
	if len(block.Labels) > 0 {
		e.doc.fail(f.in(block.LabelRanges[0]), "A locals block takes no label", "Write locals { name = value }.")
	}
	for _, nested := range block.Body.Blocks {
		e.doc.fail(f.in(nested.TypeRange), "A local is not a block", "Write "+nested.Type+" = { ... }.")
	}
	for _, attr := range attributesOf(block.Body) {
		if first := e.locals[attr.Name]; first != nil && first.file.layer == f.layer {
			e.doc.duplicate(attr.Name, f.in(attr.NameRange), first.file.in(first.attr.NameRange))
		}
		e.locals[attr.Name] = &local{file: f, attr: attr}
	}
}

func (e *evaluator) prepareLocals() {
	for _, name := range sortedKeys(e.locals) {
		l := e.locals[name]
		l.needs = e.prepare(l.attr, l.file.source, usualRoots)
	}
}

func (e *evaluator) evaluateLocals() {
	for _, l := range e.locals {
		l.started, l.done = false, false
	}
	values := map[string]cty.Value{}
	for _, name := range sortedKeys(e.locals) {
		values[name] = e.evaluateLocal(name, nil)
	}
	e.globals.Variables["local"] = cty.ObjectVal(values)
}

// evaluateLocal evaluates a local, after those it refers to. Path holds the
// locals that are waiting for it.
func (e *evaluator) evaluateLocal(name string, path []string) cty.Value {
	l := e.locals[name]
	if l.done {
		return l.value
	}
	if l.started {
		cycle := slices.Concat(path[slices.Index(path, name):], []string{name})
		e.doc.fail(l.file.in(l.attr.NameRange), "Locals refer to each other",
			clip(strings.Join(cycle, " -> "), 400)+". Break the loop.")
		return cty.DynamicVal
	}
	l.started = true
	path = append(path, name)
	needs := map[string]cty.Value{}
	for _, need := range l.needs {
		needs[need] = e.evaluateLocal(need, path)
	}
	s := e.scopeOf(l.file.source).with("local", cty.ObjectVal(needs))
	l.value = e.evaluate(l.attr.Expr, s)
	l.done = true
	if !e.spendOn(l.value, l.file.in(l.attr.NameRange)) {
		l.value = cty.DynamicVal
	}
	return l.value
}
