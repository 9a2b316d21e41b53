package lang

import (
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
)

// Subject is what top-level blocks are about. Overrides count as blocks of
// their service, and the Name of a service with for_each ends in "-*".
type Subject struct{ Type, Name string }

// Conditions returns what the configuration says that may hold for some hosts only. It is for
// comparing two versions, so comments and layout are left out of the texts.
func (p *Parsed) Conditions() map[Subject]string {
	r := &reader{doc: &Document{}, in: p.in, contents: map[string][]byte{}}
	c := conditions{evaluator: newEvaluator(r, r.readLayers()), perHost: map[string]bool{}}
	texts := map[Subject]string{}
	for _, host := range p.hosts {
		lines := []string{host.OS, host.Arch, host.User, host.Home}
		for _, name := range sortedKeys(host.vars) {
			c.perHost[name] = true
			lines = append(lines, name+"="+toCty(host.vars[name].json).GoString())
		}
		texts[Subject{"host", host.Name}] = strings.Join(lines, "\n")
	}

	hasForEach := map[string]bool{}
	for _, f := range c.files {
		for _, block := range f.blocks {
			if block.Type == "service" && block.Body.Attributes["for_each"] != nil {
				hasForEach[strings.Join(block.Labels, " ")] = true
			}
		}
	}
	for _, f := range c.files {
		for _, block := range f.blocks {
			subject := Subject{block.Type, strings.Join(block.Labels, " ")}
			switch block.Type {
			case "variable", "locals", "host":
				continue
			case "service", "override":
				subject.Type = "service"
				if hasForEach[subject.Name] {
					subject.Name += "-*"
				}
			}
			if text := c.textOf(block.Body, f.source, false); text != "" {
				texts[subject] += text
			}
		}
	}
	return texts
}

// conditions finds the expressions whose values depend on the host.
type conditions struct {
	*evaluator
	// perHost has the variables that some host's block sets.
	perHost map[string]bool
}

// textOf returns the attributes that depend on the host, or all if the body itself does.
func (c conditions) textOf(body *hclsyntax.Body, src *source, all bool) (text string) {
	for _, name := range []string{"when", "for_each"} {
		if attr := body.Attributes[name]; attr != nil {
			all = all || c.trace(attr, map[string]string{})
		}
	}
	for _, name := range sortedKeys(body.Attributes) {
		needs := map[string]string{}
		depends := c.trace(body.Attributes[name], needs)
		if all || depends {
			text += tokensOf(body.Attributes[name], src) + strings.Join(slices.Sorted(maps.Values(needs)), "")
		}
	}
	for _, block := range body.Blocks {
		if inner := c.textOf(block.Body, src, all); inner != "" || all {
			text += block.Type + " " + strings.Join(block.Labels, " ") + "{" + inner + "}"
		}
	}
	return text
}

// trace adds to needs the text of each local and default that an attribute is made from,
// and reports whether it depends on the host. The home folder is too common to count.
func (c conditions) trace(attr *hclsyntax.Attribute, needs map[string]string) (depends bool) {
	for _, reference := range attr.Expr.Variables() {
		root, name := reference.RootName(), memberName(reference)
		var next *hclsyntax.Attribute
		var in *source
		switch {
		case root == "host":
			depends = depends || name != "home"
		case root == "local" && c.locals[name] != nil:
			next, in = c.locals[name].attr, c.locals[name].file.source
		case root == "var" && c.variables[name] != nil:
			depends = depends || c.perHost[name]
			next, in = c.variables[name].block.Body.Attributes["default"], c.variables[name].file.source
		}
		if key := root + "." + name; next != nil && needs[key] == "" {
			needs[key] = key + tokensOf(next, in)
			depends = c.trace(next, needs) || depends
		}
	}
	return depends
}

func tokensOf(attr *hclsyntax.Attribute, src *source) string {
	// The line break ends a heredoc. The text has been parsed, so it has no faults.
	tokens, _ := hclsyntax.LexConfig([]byte(src.in(attr.SrcRange).text()+"\n"), "", hcl.InitialPos)
	var text strings.Builder
	for _, token := range tokens {
		switch token.Type {
		case hclsyntax.TokenComment, hclsyntax.TokenNewline, hclsyntax.TokenComma:
		default:
			text.Write(token.Bytes)
			text.WriteByte(' ')
		}
	}
	return text.String()
}
