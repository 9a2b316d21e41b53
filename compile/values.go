package compile

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/lang"
)

// A lang.Value is shared and must not be changed, so the functions here return copies.

// with returns an object with members added or replaced.
func with(object *lang.Value, members ...*lang.Value) *lang.Value {
	changed := *object
	changed.Members = slices.Clone(object.Members)
	for _, member := range members {
		if i, found := slices.BinarySearchFunc(changed.Members, member, byKey); found {
			changed.Members[i] = member
		} else {
			changed.Members = slices.Insert(changed.Members, i, member)
		}
	}
	return &changed
}

func without(object *lang.Value, keys ...string) *lang.Value {
	return filtered(object, func(m *lang.Value) bool { return !slices.Contains(keys, m.Key) })
}

func only(object *lang.Value, keys ...string) *lang.Value {
	return filtered(object, func(m *lang.Value) bool { return slices.Contains(keys, m.Key) })
}

func filtered(v *lang.Value, keep func(*lang.Value) bool) *lang.Value {
	changed := *v
	changed.Members = slices.DeleteFunc(slices.Clone(v.Members), func(m *lang.Value) bool { return !keep(m) })
	return &changed
}

// text makes a string member that counts as written where source was.
func text(key, content string, source *lang.Value) *lang.Value {
	return &lang.Value{Kind: lang.String, Key: key, Text: content, Place: placeOf(source)}
}

// oneOrMore returns the objects of a value that is an object or a list of them.
func oneOrMore(v *lang.Value) []*lang.Value {
	if v != nil && v.Kind == lang.Object {
		return []*lang.Value{v}
	}
	return v.All()
}

func isFalse(v *lang.Value) bool { return v.String() == "false" }

func equal(a, b *lang.Value) bool {
	return a.Kind == b.Kind && a.Key == b.Key && a.Text == b.Text && slices.EqualFunc(a.Members, b.Members, equal)
}

func byKey(a, b *lang.Value) int { return strings.Compare(a.Key, b.Key) }
