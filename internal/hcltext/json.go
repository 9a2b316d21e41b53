package hcltext

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
)

// Annotator decides about the attribute at a path of keys and indexes: whether
// it is written, and with what comment beside it.
type Annotator func(path []string, isDefault bool) (note string, keep bool)

// AddJSON adds the members of an object in the JSON form, which must be valid,
// as the attributes and blocks that its shape calls for. Annotate may be nil.
func (b *Block) AddJSON(object json.RawMessage, sh *schematree.Shape, annotate Annotator) {
	if annotate == nil {
		annotate = func([]string, bool) (string, bool) { return "", true }
	}
	annotate.fill(b, membersOf(object), sh, nil)
}

type member struct {
	key   string // or index
	value json.RawMessage
}

func membersOf(collection json.RawMessage) (members []member) {
	dec := json.NewDecoder(bytes.NewReader(collection))
	opener, _ := dec.Token()
	for dec.More() {
		m := member{key: strconv.Itoa(len(members))}
		if opener == json.Delim('{') {
			key, _ := dec.Token()
			m.key = fmt.Sprint(key)
		}
		if dec.Decode(&m.value) != nil {
			break
		}
		members = append(members, m)
	}
	return members
}

func (annotate Annotator) fill(b *Block, members []member, sh *schematree.Shape, parent []string) {
	for _, m := range members {
		path, field := slices.Concat(parent, []string{m.key}), sh.Properties[m.key]
		isList := m.value[0] == '['
		switch {
		case m.key == "$schema":
		case field == nil:
			b.Comment(strings.TrimPrefix(strings.TrimPrefix(m.key, "_")+": ", "comment: ") + textOf(m.value))
		case !isList && m.value[0] != '{', field.Block == "" && field.Properties == nil:
			if note, keep := annotate(path, isDefault(m.value, field)); keep {
				b.attributes = append(b.attributes, attribute{m.key, exprOf(m.value, field), note})
			}
		case field.Block != "" || isList:
			for _, entry := range membersOf(m.value) {
				annotate.addEntry(b, m.key, entry, field, path)
			}
		default:
			inner := b.Add(m.key, "")
			annotate.fill(inner, membersOf(m.value), field, path)
			if field.Default != nil && inner.IsEmpty() && inner.comments == nil {
				b.blocks = b.blocks[:len(b.blocks)-1]
			}
		}
	}
}

// addEntry adds one block of a list or map of them.
func (annotate Annotator) addEntry(b *Block, key string, entry member, sh *schematree.Shape, parent []string) {
	if entry.value[0] != '{' {
		b.Comment(entry.key + ": " + textOf(entry.value))
		return
	}
	members, label := membersOf(entry.value), ""
	if i := slices.IndexFunc(members, func(m member) bool { return m.key == sh.Label }); i >= 0 {
		label = strings.TrimSpace(textOf(members[i].value))
		members = slices.Delete(members, i, i+1)
	} else if sh.Values != nil {
		label = entry.key
	}
	annotate.fill(b.Add(cmp.Or(sh.Block, key), label), members, cmp.Or(sh.Values, sh.Items), slices.Concat(parent, []string{entry.key}))
}

func isDefault(value json.RawMessage, sh *schematree.Shape) bool {
	return sh.Default != nil && exprOf(value, sh) == exprOf(sh.Default, sh)
}

func textOf(value json.RawMessage) string {
	text := string(value)
	_ = json.Unmarshal(value, &text) // anything but a string stays as it is written
	return text
}

// JSON spells a JSON value, which must be valid.
func JSON(value json.RawMessage) Expr { return exprOf(value, &schematree.Shape{}) }

func exprOf(value json.RawMessage, sh *schematree.Shape) Expr {
	switch value[0] {
	case '"':
		return String(textOf(value))
	case '[':
		var items []Expr
		for _, m := range membersOf(value) {
			items = append(items, exprOf(m.value, cmp.Or(sh.Items, sh)))
		}
		return List(items)
	case '{':
		members := map[string]Expr{}
		for _, m := range membersOf(value) {
			if isComment := sh.Values != nil && strings.HasPrefix(m.key, "_comment"); !isComment {
				members[m.key] = JSON(m.value)
			}
		}
		return Object(members)
	}
	if d, err := schedule.ParseDuration(string(value)); err == nil && d > 0 && sh.Format == "duration" {
		return String(schedule.FormatDuration(d))
	}
	if n, err := strconv.ParseInt(string(value), 10, 64); err == nil && n > 0 && n%(1<<20) == 0 && sh.Format == "size" {
		return String(fmt.Sprintf("%dM", n>>20))
	}
	return Expr(value)
}
