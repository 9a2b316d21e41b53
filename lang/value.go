package lang

import (
	"slices"
	"strings"
)

// Kind is the type of a [Value].
type Kind uint8

// The kinds. An Invalid value stands in for one whose fault has been reported.
const (
	Invalid Kind = iota
	Null
	Bool
	Number
	String
	List
	Object
)

// Value is a JSON value and its place. Once [Read] returns, values are shared
// and must not be changed. A nil *Value is one that was left out.
type Value struct {
	Kind Kind
	// Text is a string's content, or a number or boolean as JSON writes it.
	Text string
	// Members are a list's items, or an object's members in the order of their keys.
	Members []*Value
	// Place is where the value was written.
	Place Place
	// Key and KeyPlace are set for the member of an object.
	Key      string
	KeyPlace Place
}

// Get follows keys down from v. It returns nil for a value that is left out or null.
func (v *Value) Get(keys ...string) *Value {
	for _, key := range keys {
		if v == nil || v.Kind != Object {
			return nil
		}
		i, found := slices.BinarySearchFunc(v.Members, key, func(m *Value, key string) int {
			return strings.Compare(m.Key, key)
		})
		if !found || v.Members[i].Kind == Null {
			return nil
		}
		v = v.Members[i]
	}
	return v
}

// All returns the members of v, which may be nil.
func (v *Value) All() []*Value {
	if v == nil {
		return nil
	}
	return v.Members
}

// String returns the text of v, which may be nil.
func (v *Value) String() string {
	if v == nil {
		return ""
	}
	return v.Text
}

// Sound reports whether nothing in v is [Invalid].
func (v *Value) Sound() bool {
	if v == nil {
		return true
	}
	return v.Kind != Invalid && !slices.ContainsFunc(v.Members, func(m *Value) bool { return !m.Sound() })
}

func (v *Value) named(key string, at Place) *Value {
	v.Key, v.KeyPlace = key, at
	return v
}

func (v *Value) invalidate() { v.Kind, v.Text, v.Members = Invalid, "", nil }

// object makes an object of members, and reports keys that are there twice.
func (d *Document) object(at Place, members []*Value) *Value {
	slices.SortStableFunc(members, func(a, b *Value) int { return strings.Compare(a.Key, b.Key) })
	unique := members[:0]
	for _, m := range members {
		if n := len(unique); n == 0 || unique[n-1].Key != m.Key {
			unique = append(unique, m)
		} else if !isComment(m.Key) && !d.Full() {
			d.duplicate(m.Key, m.KeyPlace, unique[n-1].KeyPlace)
		}
	}
	return &Value{Kind: Object, Members: unique, Place: at}
}

func (d *Document) duplicate(key string, second, first Place) {
	if first.source == second.source && first.start > second.start {
		first, second = second, first
	}
	d.fail(second, "Duplicate key "+quote(key), "It is also set at "+first.String()+". Keep one.")
}

// isComment tells a key such as _comment from a variable such as _JAVA_OPTIONS.
func isComment(key string) bool { return strings.HasPrefix(key, "_") && key != strings.ToUpper(key) }
