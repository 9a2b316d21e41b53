package compile

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
)

// maxResolved bounds the JSON of all services together, since every one of
// them gets its own copy of the defaults.
const maxResolved = 64 << 20

// decode stores v in the Go value that into points to. It adds the schema's
// defaults, and resolves relative paths against the files that say them.
func (c *compiler) decode(v *lang.Value, sh *schematree.Shape, into any) {
	if !isSet(v) {
		v = &lang.Value{Kind: lang.Object}
	}
	data := c.appendJSON(make([]byte, 0, 1024), v, sh)
	c.size += len(data)
	if err := json.Unmarshal(data, into); err != nil {
		c.fail(v, "Value has the wrong type", err.Error()+".")
	}
}

func isSet(v *lang.Value) bool { return v.Kind != lang.Null && v.Kind != lang.Invalid }

func (c *compiler) appendJSON(out []byte, v *lang.Value, sh *schematree.Shape) []byte {
	switch v.Kind {
	case lang.String:
		return appendString(out, c.resolvePath(v, sh.Format))
	case lang.List:
		out = append(out, '[')
		for _, item := range v.Members {
			if isSet(item) {
				out = c.appendJSON(appendComma(out), item, cmp.Or(sh.Items, sh))
			}
		}
		return append(out, ']')
	case lang.Object:
		return c.appendObject(out, v, sh)
	default:
		return append(out, v.Text...)
	}
}

func (c *compiler) appendObject(out []byte, v *lang.Value, sh *schematree.Shape) []byte {
	appendKey := func(key string) []byte { return append(appendString(appendComma(out), key), ':') }
	out = append(out, '{')
	for _, member := range v.Members {
		if isSet(member) {
			out = c.appendJSON(appendKey(member.Key), member, cmp.Or(sh.Member(member.Key), &schematree.Shape{}))
		}
	}
	for key, field := range sh.Properties {
		if field.Default != nil && (v.Get(key) == nil || !isSet(v.Get(key))) {
			out = field.AppendDefault(appendKey(key))
		}
	}
	return append(out, '}')
}

func appendComma(out []byte) []byte {
	if last := out[len(out)-1]; last == '[' || last == '{' {
		return out
	}
	return append(out, ',')
}

func appendString(out []byte, s string) []byte {
	out = append(out, '"')
	for _, b := range []byte(s) {
		if b < ' ' || b == '"' || b == '\\' {
			out = fmt.Appendf(out, `\u%04x`, b)
		} else {
			out = append(out, b)
		}
	}
	return append(out, '"')
}
