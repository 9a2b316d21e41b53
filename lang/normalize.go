package lang

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/schematree"
)

// normalizer brings the values of one file to their canonical form: "5" and "5s" to
// 5, "Retry" to "retry", one name to a list of it. Values that it cannot read
// are left for the schema to refuse.
type normalizer struct {
	doc *Document
	src *source
}

func (n normalizer) normalize(v *Value, sh *schematree.Shape) {
	switch {
	case v.Kind == Invalid || v.Kind == Null:
	case v.Kind == String && strings.ContainsRune(v.Text, 0):
		n.reject(v, "Text holds a NUL character", "No program can be given one. Remove it.")
	case len(sh.Type) == 0:
		n.normalizeAny(v, sh)
	case v.Kind == Object:
		if sh.Allows("object") {
			n.normalizeObject(v, sh)
		}
	case v.Kind == List:
		if sh.Items != nil {
			n.normalizeList(v, sh)
		}
	case takesOneForList(sh):
		v.Kind, v.Members = List, []*Value{{Kind: v.Kind, Text: v.Text, Place: v.Place}}
		n.normalizeList(v, sh)
	default:
		n.normalizeScalar(v, sh)
	}
}

// takesOneForList reports whether a lone scalar stands for a list of one.
func takesOneForList(sh *schematree.Shape) bool {
	if sh.Items == nil || sh.Format == "command" { // a command that is a string is a script
		return false
	}
	return !sh.Items.Allows("object")
}

func (n normalizer) reject(v *Value, summary, detail string) {
	n.doc.fail(v.Place, summary, detail)
	v.invalidate()
}

// normalizeAny is for native settings, which pass through as JSON.
func (n normalizer) normalizeAny(v *Value, sh *schematree.Shape) {
	if v.Kind == Number && !json.Valid([]byte(v.Text)) {
		setNumber(v)
	}
	for _, member := range v.Members {
		n.normalize(member, sh)
	}
}

func (n normalizer) normalizeList(v *Value, sh *schematree.Shape) {
	v.Text = ""
	for _, item := range v.Members {
		if item.Kind == Null {
			n.reject(item, "A list cannot hold null", "Leave the item out; in HCL, compact() does that.")
		}
		n.normalize(item, sh.Items)
	}
}

func (n normalizer) normalizeObject(v *Value, sh *schematree.Shape) {
	v.Members = slices.DeleteFunc(v.Members, func(m *Value) bool { return n.ignores(m.Key, sh) })
	for _, member := range v.Members {
		if inner := sh.Member(member.Key); inner != nil {
			n.normalize(member, inner)
			continue
		}
		member.invalidate()
		if !n.doc.Full() {
			n.doc.fail(member.KeyPlace, "Unknown key "+quote(member.Key), n.adviseOnKey(member.Key, sh))
		}
	}
}

func (n normalizer) ignores(key string, sh *schematree.Shape) bool {
	switch {
	case sh.Values == nil:
		return strings.HasPrefix(key, "_") || key == "$schema"
	case sh.Format == "variables": // whose names may start with _
		return isComment(key) && !n.src.isHCL
	default:
		return strings.HasPrefix(key, "_")
	}
}

func (n normalizer) normalizeScalar(v *Value, sh *schematree.Shape) {
	if sh.Format != "" {
		n.readFormat(v, sh)
		return
	}
	text := strings.TrimSpace(v.Text)
	switch lower := strings.ToLower(text); {
	case sh.Allows("string"):
		v.Kind, v.Text = String, matchEnum(text, sh.Enum)
	case sh.Allows("boolean") && (lower == "true" || lower == "false"):
		v.Kind, v.Text = Bool, lower
	case sh.Allows("integer") || sh.Allows("number"):
		setNumber(v)
	}
}

// matchEnum returns the choice that text names, in any case and with - for _.
func matchEnum(text string, choices []string) string {
	for _, choice := range choices {
		if strings.EqualFold(strings.ReplaceAll(text, "-", "_"), strings.ReplaceAll(choice, "-", "_")) {
			return choice
		}
	}
	return text
}

// setNumber makes v a number, if it reads as one.
func setNumber(v *Value) {
	text := strings.TrimSpace(v.Text)
	n, err := strconv.ParseFloat(text, 64)
	finite := err == nil && !math.IsInf(n, 0)
	if finite && numberWidth(text) == len(text) {
		v.Kind, v.Text = Number, strconv.FormatFloat(n, 'f', -1, 64)
	}
}
