// Package schematree is the JSON Schema as a tree that code can walk.
//
// Start with [Document]. The HCL decoder, the error messages and the built-in
// defaults all come from it, so a field is declared in one place.
package schematree

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/schema"
)

// Shape says what a value may be. References are already followed.
type Shape struct {
	Ref         string `json:"$ref"`
	Description string
	Type        Types
	Default     json.RawMessage
	Examples    []string

	// Properties are the fields of a record. A map has Values and Keys instead.
	Properties map[string]*Shape
	Required   []string
	Values     *Shape `json:"additionalProperties"`
	Keys       *Shape `json:"propertyNames"`
	Items      *Shape

	Enum             []string
	Minimum, Maximum *float64

	// Format says how a value is read, and Rule puts its pattern in words.
	Format string `json:"x-format"`
	Rule   string `json:"x-rule"`
	// Block is the HCL block that makes one entry of this list or map. In a
	// list, its label goes to the field named by Label.
	Block string `json:"x-block"`
	Label string `json:"x-label"`
}

// Types lists JSON types. The empty list allows all.
type Types []string

// UnmarshalJSON reads one name or a list.
func (t *Types) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, (*[]string)(t))
	}
	*t = Types{""}
	return json.Unmarshal(data, &(*t)[0])
}

// Allows reports whether the shape names the JSON type.
func (s *Shape) Allows(jsonType string) bool { return slices.Contains(s.Type, jsonType) }

// Member returns the shape of an object's member, or nil if it can have no such member.
func (s *Shape) Member(key string) *Shape { return cmp.Or(s.Properties[key], s.Values) }

// Fields returns the names of a record's fields, in order.
func (s *Shape) Fields() []string { return slices.Sorted(maps.Keys(s.Properties)) }

// Document returns the shape of a configuration file.
func Document() *Shape { return document() }

// Service returns the shape of one service.
func Service() *Shape { return document().Properties["services"].Items }

// Defaults returns a service that sets nothing, and so has the built-in defaults.
func Defaults() schema.Service {
	var s schema.Service
	if err := json.Unmarshal(Service().AppendDefault(nil), &s); err != nil {
		panic(err) // the schema is embedded, and tested
	}
	return s
}

// AppendDefault appends the JSON of the default. That of a record has the
// defaults of its fields.
func (s *Shape) AppendDefault(out []byte) []byte {
	if s.Properties == nil {
		return append(out, s.Default...)
	}
	out = append(out, '{')
	for name, field := range s.Properties {
		if field.Default != nil {
			out = append(out, `"`+name+`":`...)
			out = field.AppendDefault(out)
			out = append(out, ',')
		}
	}
	return append(bytes.TrimSuffix(out, []byte(",")), '}')
}

var document = sync.OnceValue(func() *Shape {
	var root struct {
		Shape
		Defs map[string]*Shape `json:"$defs"`
	}
	if err := json.Unmarshal([]byte(schema.JSON()), &root); err != nil {
		panic(err) // the schema is embedded, and tested
	}
	root.resolve(root.Defs)
	return &root.Shape
})

func (s *Shape) resolve(defs map[string]*Shape) {
	if s == nil {
		return
	}
	for _, property := range s.Properties {
		property.resolve(defs)
	}
	s.Values.resolve(defs)
	s.Keys.resolve(defs)
	s.Items.resolve(defs)
	s.Enum = slices.DeleteFunc(s.Enum, func(value string) bool { return value == "" }) // null
	if name, ok := strings.CutPrefix(s.Ref, "#/$defs/"); ok {
		s.Ref = ""
		defs[name].resolve(defs)
		s.inherit(defs[name])
	}
}

func (s *Shape) inherit(from *Shape) {
	if s.Type == nil {
		s.Type = from.Type
	}
	if s.Properties == nil {
		s.Properties = from.Properties
	} else {
		maps.Copy(s.Properties, from.Properties)
	}
	s.Examples = append(s.Examples, from.Examples...)
	s.Required = append(s.Required, from.Required...)
	s.Values = cmp.Or(s.Values, from.Values)
	s.Keys = cmp.Or(s.Keys, from.Keys)
	s.Items = cmp.Or(s.Items, from.Items)
	s.Minimum = cmp.Or(s.Minimum, from.Minimum)
	s.Maximum = cmp.Or(s.Maximum, from.Maximum)
	s.Format = cmp.Or(s.Format, from.Format)
	s.Rule = cmp.Or(s.Rule, from.Rule)
	s.Block = cmp.Or(s.Block, from.Block)
	s.Label = cmp.Or(s.Label, from.Label)
}
