package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/svcplan/svcplan/internal/schematree"
)

// prepareFile prepares what [evaluator.decodeFile] evaluates.
func (e *evaluator) prepareFile(f *parsedFile) {
	for _, attr := range f.attributes {
		e.prepare(attr, f.source, usualRoots)
	}
	for _, block := range f.blocks {
		switch forEach := block.Body.Attributes["for_each"]; {
		case block.Type == "variable" || block.Type == "locals":
		case block.Type == "service" && forEach != nil:
			e.prepare(forEach, f.source, usualRoots)
			e.prepareBody(withoutForEach(block).Body, f.source, forEachRoots)
		default:
			e.prepareBody(block.Body, f.source, usualRoots)
		}
	}
}

func withoutForEach(block *hclsyntax.Block) *hclsyntax.Block {
	instance, body := *block, *block.Body
	body.Attributes = maps.Clone(body.Attributes)
	delete(body.Attributes, "for_each")
	instance.Body = &body
	return &instance
}

// decodeFile turns an HCL file into the JSON form.
func (e *evaluator) decodeFile(f *parsedFile) (root *Value, overrides []*Value) {
	s := e.scopeOf(f.source)
	services := &Value{Kind: List, Key: "services"}
	var others []*hclsyntax.Block
	for i, block := range f.blocks {
		switch block.Type {
		case "variable", "locals":
		case "service":
			services.Members = append(services.Members, e.decodeServices(block, s)...)
			services.KeyPlace = s.in(block.TypeRange)
		case "override":
			if e.labelled(block, s) {
				overrides = append(overrides, e.decodeService(block, block.Labels[0], s))
			}
		default:
			others = append(others, block)
		}
		if e.once {
			f.blocks[i] = nil // the syntax tree is larger than what it yields
		}
	}
	members := e.decodeMembers(f.attributes, others, schematree.Document(), s)
	if len(services.Members) > 0 {
		members = append(members, services)
	}
	return e.doc.object(f.whole(), members), overrides
}

// decodeServices returns a block's service, or its services if it has for_each.
func (e *evaluator) decodeServices(block *hclsyntax.Block, s scope) (services []*Value) {
	if !e.labelled(block, s) {
		return nil
	}
	id, forEach := block.Labels[0], block.Body.Attributes["for_each"]
	if forEach == nil {
		return []*Value{e.decodeService(block, id, s)}
	}

	block = withoutForEach(block)
	ids := e.doc.Instances[id]
	at := s.in(block.Range())
	for _, each := range e.instances(forEach.Expr, s) {
		paid := e.spend(stepCost+4*len(at.text()), at)
		if !paid {
			break
		}
		ids = append(ids, id+"-"+each.GetAttr("key").AsString())
		services = append(services, e.decodeService(block, ids[len(ids)-1], s.with("each", each)))
	}
	e.doc.Instances[id] = ids
	return services
}

// instances returns the value of "each" for every instance.
func (e *evaluator) instances(expr hclsyntax.Expression, s scope) (all []cty.Value) {
	const advice = `Give it a map, or a list or set of names, such as ["docs", "photos"].`
	collection := e.evaluate(expr, s)
	at := s.in(expr.Range())
	if !collection.IsWhollyKnown() {
		return nil
	}
	if collection.IsNull() || !collection.CanIterateElements() {
		e.fail(at, "for_each is not a collection", advice)
		return nil
	}
	e.services += collection.LengthInt()
	if e.services > MaxServices {
		summary, detail := tooManyServices()
		e.fail(at, summary, detail)
		return nil
	}
	keyed := collection.Type().IsObjectType() || collection.Type().IsMapType()
	seen := map[string]bool{}
	for key, value := range collection.Elements() {
		if !keyed {
			key = value
		}
		isName := !key.IsNull() && (key.Type() == cty.String || key.Type() == cty.Number)
		if !isName || !e.spendOn(key, at) {
			e.fail(at, "for_each has an item that is not a name", advice)
			return nil
		}
		name := fromCty(key, at).Text
		if seen[name] {
			e.fail(at, "for_each has "+quote(name)+" twice", "Remove one, or wrap the list in toset().")
			continue
		}
		seen[name] = true
		all = append(all, cty.ObjectVal(map[string]cty.Value{"key": cty.StringVal(name), "value": value}))
	}
	return all
}

func (e *evaluator) decodeService(block *hclsyntax.Block, id string, s scope) *Value {
	if when := block.Body.Attributes["when"]; when != nil {
		holds := e.evaluate(when.Expr, s)
		undecided := e.incomplete && !holds.IsKnown()
		e.quiet = holds.RawEquals(cty.False) || undecided
		defer func() { e.quiet = false }()
	}
	return e.decodeBlock(block, schematree.Service(), s, label(block, "id", id, s))
}

func label(block *hclsyntax.Block, key, text string, s scope) *Value {
	at := s.in(block.LabelRanges[0])
	return &Value{Kind: String, Text: unescapeNFC(text), Place: at, Key: key, KeyPlace: at}
}

func (e *evaluator) labelled(block *hclsyntax.Block, s scope) bool {
	if len(block.Labels) != 1 {
		e.doc.fail(s.in(block.DefRange()), fmt.Sprintf("The %s block needs one name", block.Type),
			fmt.Sprintf(`Write %s "name" { ... }.`, block.Type))
	}
	return len(block.Labels) == 1
}

func (e *evaluator) decodeBlock(block *hclsyntax.Block, sh *schematree.Shape, s scope, labels ...*Value) *Value {
	members := e.decodeMembers(attributesOf(block.Body), block.Body.Blocks, sh, s)
	return e.doc.object(s.in(block.DefRange()), append(members, labels...))
}

// decodeMembers evaluates attributes, and gathers blocks into the lists, maps
// and objects that the shape has for them.
func (e *evaluator) decodeMembers(
	attributes []*hclsyntax.Attribute, blocks []*hclsyntax.Block, sh *schematree.Shape, s scope,
) []*Value {
	members := make([]*Value, 0, len(attributes)+len(blocks)+1)
	for _, attr := range attributes {
		members = append(members, e.value(attr.Expr, s).named(attr.Name, s.in(attr.NameRange)))
	}
	byType := map[string][]*hclsyntax.Block{}
	for _, block := range blocks {
		byType[block.Type] = append(byType[block.Type], block)
	}
	for _, block := range blocks {
		if same := byType[block.Type]; same[0] == block {
			key := fieldOfBlock(sh, block.Type)
			members = append(members, e.decodeBlocks(same, sh.Member(key), s).named(key, s.in(block.TypeRange)))
		}
	}
	return members
}

// fieldOfBlock returns "stages" for stage, and so on.
func fieldOfBlock(sh *schematree.Shape, blockType string) string {
	if field := sh.Properties[blockType+"s"]; field != nil && field.Block == blockType {
		return blockType + "s"
	}
	return blockType
}

// decodeBlocks makes one value of all the blocks of one type.
func (e *evaluator) decodeBlocks(blocks []*hclsyntax.Block, sh *schematree.Shape, s scope) *Value {
	first := blocks[0]
	at := s.in(first.TypeRange)
	withLabel := slices.IndexFunc(blocks, func(b *hclsyntax.Block) bool { return len(b.Labels) > 0 })
	switch {
	case sh == nil: // the unknown key is reported with those of JSON
	case sh.Block == first.Type:
		return e.decodeLabelled(blocks, sh, s)
	case sh.Block != "":
		e.doc.fail(at, "Unknown block "+quote(first.Type),
			fmt.Sprintf(`Write one %s "name" { ... } for each.`, sh.Block))
	case len(sh.Type) > 0 && !sh.Allows("object"):
		e.doc.fail(at, first.Type+" is not a block", fmt.Sprintf("Write %s = VALUE.", first.Type))
	case withLabel >= 0:
		e.doc.fail(s.in(blocks[withLabel].LabelRanges[0]), fmt.Sprintf("The %s block takes no name", first.Type),
			fmt.Sprintf("Write %s { ... }.", first.Type))
	case len(blocks) == 1 && len(sh.Type) == 0:
		return e.decodeBlock(first, &schematree.Shape{Values: sh}, s)
	case len(blocks) == 1:
		return e.decodeBlock(first, sh, s)
	case sh.Items == nil:
		e.doc.duplicate(first.Type, s.in(blocks[1].TypeRange), at)
	default:
		all := &Value{Kind: List, Place: at}
		for _, block := range blocks {
			all.Members = append(all.Members, e.decodeBlock(block, sh.Items, s))
		}
		return all
	}
	return &Value{Place: at}
}

func (e *evaluator) decodeLabelled(blocks []*hclsyntax.Block, sh *schematree.Shape, s scope) *Value {
	at := s.in(blocks[0].TypeRange)
	var members []*Value
	for _, block := range blocks {
		switch {
		case !e.labelled(block, s):
			return &Value{Place: at}
		case sh.Label != "":
			members = append(members, e.decodeBlock(block, sh.Items, s, label(block, sh.Label, block.Labels[0], s)))
		default:
			key := strings.TrimSpace(unescapeNFC(block.Labels[0]))
			members = append(members, e.decodeBlock(block, sh.Values, s).named(key, s.in(block.LabelRanges[0])))
		}
	}
	if sh.Label != "" {
		return &Value{Kind: List, Members: members, Place: at}
	}
	return e.doc.object(at, members)
}
