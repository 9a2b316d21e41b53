package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/svcplan/svcplan/internal/problem"
)

// The names that an expression may start from, by where it stands.
var (
	hostBlockRoots  = []string{"config_dir"}
	constantRoots   = []string{"host", "config_dir"}
	validationRoots = []string{"host", "config_dir", "var"}
	usualRoots      = []string{"host", "config_dir", "var", "local"}
	forEachRoots    = []string{"host", "config_dir", "var", "local", "each"}
)

// prepareBody prepares every expression in a body.
func (e *evaluator) prepareBody(body *hclsyntax.Body, src *source, roots []string) {
	for _, attr := range attributesOf(body) {
		e.prepare(attr, src, roots)
	}
	for _, block := range body.Blocks {
		e.prepareBody(block.Body, src, roots)
	}
}

// prepare readies an attribute for evaluation, once however often it is then
// evaluated: it checks the names that it uses, and meters it. It returns the
// locals that the attribute refers to.
func (e *evaluator) prepare(attr *hclsyntax.Attribute, src *source, roots []string) (locals []string) {
	if isLiteral(attr.Expr) {
		return nil
	}
	valid := true
	for _, reference := range attr.Expr.Variables() {
		known := !e.doc.Full() && e.checkReference(reference, src, roots)
		valid = valid && known
		if reference.RootName() == "local" {
			locals = append(locals, memberName(reference))
		}
	}
	_ = hclsyntax.VisitAll(attr.Expr, func(node hclsyntax.Node) hcl.Diagnostics {
		switch node := node.(type) {
		case *hclsyntax.FunctionCallExpr:
			known := e.checkFunction(node, src)
			valid = valid && known
		case *hclsyntax.ObjectConsExpr:
			e.checkKeys(node, src)
		}
		e.checkComparison(node, src)
		return nil
	})
	if !valid {
		attr.Expr = &hclsyntax.LiteralValueExpr{Val: cty.DynamicVal, SrcRange: attr.Expr.Range()}
		return nil
	}
	attr.Expr = e.meter(attr.Expr, src)
	return locals
}

func isLiteral(expr hclsyntax.Expression) bool {
	switch expr := expr.(type) {
	case *hclsyntax.LiteralValueExpr:
		return true
	case *hclsyntax.TemplateExpr:
		return expr.IsStringLiteral()
	}
	return false
}

// memberName returns b of a.b or a["b"], or else "".
func memberName(reference hcl.Traversal) string {
	if len(reference) < 2 {
		return ""
	}
	switch step := reference[1].(type) {
	case hcl.TraverseAttr:
		return step.Name
	case hcl.TraverseIndex:
		if step.Key.Type() == cty.String {
			return step.Key.AsString()
		}
	}
	return ""
}

func (e *evaluator) checkReference(reference hcl.Traversal, src *source, roots []string) bool {
	root, name := reference.RootName(), memberName(reference)
	at := src.in(reference.SourceRange())
	var summary, detail string
	switch facts := []string{"os", "arch", "name", "short_name", "user", "home"}; {
	case slices.Equal(roots, hostBlockRoots) && slices.Contains([]string{"host", "var", "local"}, root):
		summary = "A host block cannot use " + root
		detail = "Facts, variables and locals follow from the block. Write the value out, or compute it in a local."
	case !slices.Contains(roots, root):
		summary, detail = "Unknown name "+quote(root), e.explainRoot(reference, at)
	case e.incomplete && (root == "var" || root == "local"):
		return true
	case root == "var" && name != "" && e.variables[name] == nil:
		summary = "Unknown variable " + quote(name)
		detail = problem.DidYouMean(name, sortedKeys(e.variables), fmt.Sprintf("Declare it: variable %q {}.", name))
	case root == "local" && e.locals[name] == nil:
		summary = "Unknown local " + quote(name)
		detail = problem.DidYouMean(name, sortedKeys(e.locals),
			"Define it in a locals block, and refer to it as local.NAME.")
	case root == "host" && name != "" && !slices.Contains(facts, name):
		summary, detail = "Unknown host fact "+quote(name), "The facts are "+list(facts, "and")+"."
	default:
		return true
	}
	e.doc.fail(at, summary, detail)
	return false
}

func (e *evaluator) explainRoot(reference hcl.Traversal, at Place) string {
	root := reference.RootName()
	interpolated := strings.HasSuffix(strings.TrimRight(at.source.text[:at.start], " "), "${")
	fact := map[string]string{"HOME": "home", "USERPROFILE": "home", "USER": "user", "HOSTNAME": "name"}[root]
	switch {
	case root == "each":
		return "each is only for use inside a service with for_each."
	case root == "var" || root == "local":
		return "The value of a variable cannot depend on variables or locals. Compute it in a local."
	case root == "service" && memberName(reference) != "":
		return "A service is named by its id, in quotes: " + quote(memberName(reference)) + "."
	case root == "env":
		return noEnvironment
	case e.variables[root] != nil:
		return "Write var." + root + "."
	case e.locals[root] != nil:
		return "Write local." + root + "."
	case fact != "":
		return fmt.Sprintf("HCL reads ${...} itself. "+
			"Write ${host.%s} for the value, or $${%s} to leave it to the shell.", fact, root)
	case len(reference) > 1 && problem.Nearest(root, usualRoots) != "":
		return problem.DidYouMean(root, usualRoots, "")
	case interpolated:
		return fmt.Sprintf("HCL reads ${...} itself. Write $${%s} to leave it to the shell.", root)
	case isKeyword(root):
		return "Write " + strings.ToLower(root) + "."
	default:
		return "If this is text, put it in quotes: " + quote(at.text()) + "."
	}
}

// isKeyword reports whether name is true, false or null, in any case.
func isKeyword(name string) bool {
	matches := func(keyword string) bool { return strings.EqualFold(name, keyword) }
	return slices.ContainsFunc([]string{"true", "false", "null"}, matches)
}

const noEnvironment = "A configuration cannot read the environment, so that a plan is the same everywhere. " +
	"Use a variable, which SVCPLAN_VAR_name sets, or a secret with from_env."

// fileFunctions are those that start from the folder of the file at hand.
var fileFunctions = []string{"file", "bundle"}

func (e *evaluator) checkFunction(call *hclsyntax.FunctionCallExpr, src *source) bool {
	if _, known := e.globals.Functions[call.Name]; known || slices.Contains(fileFunctions, call.Name) {
		return true
	}
	detail := noEnvironment
	if call.Name != "env" && call.Name != "getenv" {
		names := append(sortedKeys(e.globals.Functions), fileFunctions...)
		detail = problem.DidYouMean(call.Name, names, "docs/language.md lists the functions.")
	}
	e.doc.fail(src.in(call.NameRange), "Unknown function "+quote(call.Name), detail)
	return false
}

// checkKeys reports a key that an object has twice, where HCL would keep the last.
func (e *evaluator) checkKeys(object *hclsyntax.ObjectConsExpr, src *source) {
	seen := map[string]Place{}
	for _, item := range object.Items {
		keyExpr := item.KeyExpr
		if !isConstantKey(keyExpr) {
			continue
		}
		if key, diags := keyExpr.Value(nil); !diags.HasErrors() && key.Type() == cty.String {
			at := src.in(keyExpr.Range())
			if first, twice := seen[key.AsString()]; twice {
				e.doc.duplicate(unescapeNFC(key.AsString()), at, first)
			}
			seen[key.AsString()] = at
		}
	}
}

func isConstantKey(expr hclsyntax.Expression) bool {
	key, ok := expr.(*hclsyntax.ObjectConsKeyExpr)
	return ok && (hcl.ExprAsKeyword(key) != "" || isLiteral(key.Wrapped))
}

// list joins words as a sentence does.
func list(words []string, conjunction string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}
