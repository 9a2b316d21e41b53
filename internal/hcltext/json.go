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
func (b *Block) AddJSON(object json.RawMessage, shape *schematree.Shape, annotate Annotator) {
	if annotate == nil {
		annotate = func([]string, bool) (string, bool) { return "", true }
	}
	annotate.fill(b, membersOf(object), shape, nil)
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

func (annotate Annotator) fill(b *Block, members []member, shape *schematree.Shape, parent []string) {
	for _, m := range members {
		path := slices.Concat(parent, []string{m.key})
		field := shape.Properties[m.key]
		isList := m.value[0] == '['
		isScalar := !isList && m.value[0] != '{'
		switch {
		case m.key == "$schema":
		case field == nil:
			b.Comment(strings.TrimPrefix(strings.TrimPrefix(m.key, "_")+": ", "comment: ") + textOf(m.value))
		case isScalar, field.Block == "" && field.Properties == nil:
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
			isBlank := inner.IsEmpty() && inner.comments == nil
			if isBlank && field.Default != nil {
				b.blocks = b.blocks[:len(b.blocks)-1]
			}
		}
	}
}

// addEntry adds one block of a list or map of them.
func (annotate Annotator) addEntry(b *Block, key string, entry member, shape *schematree.Shape, parent []string) {
	if entry.value[0] != '{' {
		b.Comment(entry.key + ": " + textOf(entry.value))
		return
	}
	members := membersOf(entry.value)
	var label string
	if i := slices.IndexFunc(members, func(m member) bool { return m.key == shape.Label }); i >= 0 {
		label = strings.TrimSpace(textOf(members[i].value))
		members = slices.Delete(members, i, i+1)
	} else if shape.Values != nil {
		label = entry.key
	}
	inner := b.Add(cmp.Or(shape.Block, key), label)
	path := slices.Concat(parent, []string{entry.key})
	annotate.fill(inner, members, cmp.Or(shape.Values, shape.Items), path)
}

func isDefault(value json.RawMessage, shape *schematree.Shape) bool {
	return shape.Default != nil && exprOf(value, shape) == exprOf(shape.Default, shape)
}

func textOf(value json.RawMessage) string {
	text := string(value)
	_ = json.Unmarshal(value, &text) // anything but a string stays as it is written
	return text
}

// JSON returns the expression for a JSON value, which must be valid.
func JSON(value json.RawMessage) Expr { return exprOf(value, &schematree.Shape{}) }

func exprOf(value json.RawMessage, shape *schematree.Shape) Expr {
	switch value[0] {
	case '"':
		return String(textOf(value))
	case '[':
		var items []Expr
		for _, m := range membersOf(value) {
			items = append(items, exprOf(m.value, cmp.Or(shape.Items, shape)))
		}
		return List(items)
	case '{':
		members := map[string]Expr{}
		for _, m := range membersOf(value) {
			if isComment := shape.Values != nil && strings.HasPrefix(m.key, "_comment"); !isComment {
				members[m.key] = JSON(m.value)
			}
		}
		return Object(members)
	}
	switch shape.Format {
	case "duration":
		if d, err := schedule.ParseDuration(string(value)); err == nil && d > 0 {
			return String(schedule.FormatDuration(d))
		}
	case "size":
		n, err := strconv.ParseInt(string(value), 10, 64)
		isWholeMegabytes := n > 0 && n%(1<<20) == 0
		if err == nil && isWholeMegabytes {
			return String(fmt.Sprintf("%dM", n>>20))
		}
	}
	return Expr(value)
}
