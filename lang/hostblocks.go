package lang

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/schematree"
)

// readHosts takes the hosts out of the files, since all else is evaluated for one of them.
func (e *evaluator) readHosts() {
	byKey := map[string]*HostBlock{}
	for _, f := range e.files {
		root := e.takeHosts(f)
		if len(root.Members) == 0 {
			continue
		}
		e.doc.check(&File{Root: root}, f.source)
		for _, v := range root.Get("hosts").All() {
			e.declareHost(byKey, v, f.layer)
		}
	}
	for _, key := range sortedKeys(byKey) {
		h := byKey[key]
		e.checkHome(h)
		h.OS, h.Arch = h.facts["os"].String(), h.facts["arch"].String()
		h.User, h.Home = h.facts["user"].String(), h.facts["home"].String()
		e.hosts = append(e.hosts, *h)
	}
}

// takeHosts returns a document that has nothing but the hosts of f.
func (e *evaluator) takeHosts(f *parsedFile) *Value {
	if f.json != nil {
		isHosts := func(v *Value) bool { return v.Key == "hosts" }
		return e.doc.object(f.whole(), take(&f.json.Members, isHosts))
	}
	attributes := take(&f.attributes, func(a *hclsyntax.Attribute) bool { return a.Name == "hosts" })
	blocks := take(&f.blocks, func(b *hclsyntax.Block) bool { return b.Type == "host" })
	for _, attr := range attributes {
		e.prepare(attr, f.source, hostBlockRoots)
	}
	for _, block := range blocks {
		e.prepareBody(block.Body, f.source, hostBlockRoots)
	}
	return e.doc.object(f.whole(), e.decodeMembers(attributes, blocks, schematree.Document(), e.scopeOf(f.source)))
}

// take moves the items that match out of a list.
func take[T any](items *[]T, matches func(T) bool) (taken []T) {
	for _, item := range *items {
		if matches(item) {
			taken = append(taken, item)
		}
	}
	*items = slices.DeleteFunc(*items, matches)
	return taken
}

func (e *evaluator) declareHost(byKey map[string]*HostBlock, v *Value, layer int) {
	key := hostKey(v.Key)
	h := byKey[key]
	switch {
	case v.Kind == Null:
		delete(byKey, key)
		return
	case h == nil:
		h = &HostBlock{Host: Host{Name: v.Key}, facts: map[string]*Value{}, vars: map[string]*assignment{}}
		byKey[key] = h
	case h.layer == layer:
		const format = "It is also declared at %s. Keep one, or put the second in a later layer to change the first."
		e.doc.fail(v.KeyPlace, "Duplicate host "+quote(v.Key), fmt.Sprintf(format, h.at))
	}
	h.at, h.layer = v.KeyPlace, layer
	for _, field := range v.Members {
		switch {
		case field.Key == "vars":
			h.mergeVars(field)
		case field.Kind == String:
			h.facts[field.Key] = field
		default:
			delete(h.facts, field.Key)
		}
	}
}

// mergeVars replaces each variable whole, as any other assignment does.
func (h *HostBlock) mergeVars(vars *Value) {
	if vars.Kind == Null {
		clear(h.vars)
	}
	for _, v := range vars.Members {
		if v.Kind == Null {
			delete(h.vars, v.Key)
		} else {
			h.vars[v.Key] = &assignment{name: v.Key, origin: "Host " + quote(h.Name), at: v.KeyPlace, json: v}
		}
	}
}

func (e *evaluator) checkHome(h *HostBlock) {
	home := h.facts["home"]
	if home == nil {
		return
	}
	system := ospath.OS(cmp.Or(h.facts["os"].String(), "windows")) // whose rules allow the paths of all
	if !system.IsAbs(home.Text) {
		e.doc.fail(home.Place, "home is not an absolute path", `Write it out, as in "/home/deploy" or "C:/Users/ada".`)
		delete(h.facts, "home")
	}
}
