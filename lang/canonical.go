package lang

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/schematree"
)

// tidier brings the values of one file to their canonical form: "5" and "5s" to
// 5, "Retry" to "retry", one name to a list of it. What it cannot make sense of
// it leaves for the schema to refuse.
type tidier struct {
	doc *Document
	src *source
}

func (t tidier) tidy(v *Value, sh *schematree.Shape) {
	switch {
	case v.Kind == Invalid || v.Kind == Null:
	case v.Kind == String && strings.ContainsRune(v.Text, 0):
		t.refuse(v, "Text holds a NUL character", "No program can be given one. Remove it.")
	case len(sh.Type) == 0:
		t.tidyAny(v, sh)
	case v.Kind == Object:
		if sh.Allows("object") {
			t.tidyObject(v, sh)
		}
	case v.Kind == List:
		if sh.Items != nil {
			t.tidyList(v, sh)
		}
	case sh.Items != nil && sh.Format != "command" && !sh.Items.Allows("object"):
		v.Kind, v.Members = List, []*Value{{Kind: v.Kind, Text: v.Text, Place: v.Place}}
		t.tidyList(v, sh)
	default:
		t.tidyScalar(v, sh)
	}
}

func (t tidier) refuse(v *Value, summary, detail string) {
	t.doc.fail(v.Place, summary, detail)
	v.invalidate()
}

// tidyAny is for native settings, which pass through as JSON.
func (t tidier) tidyAny(v *Value, sh *schematree.Shape) {
	if v.Kind == Number && !json.Valid([]byte(v.Text)) {
		setNumber(v)
	}
	for _, member := range v.Members {
		t.tidy(member, sh)
	}
}

func (t tidier) tidyList(v *Value, sh *schematree.Shape) {
	v.Text = ""
	for _, item := range v.Members {
		if item.Kind == Null {
			t.refuse(item, "A list cannot hold null", "Leave the item out; in HCL, compact() does that.")
		}
		t.tidy(item, sh.Items)
	}
}

func (t tidier) tidyObject(v *Value, sh *schematree.Shape) {
	v.Members = slices.DeleteFunc(v.Members, func(m *Value) bool { return t.ignores(m.Key, sh) })
	for _, member := range v.Members {
		if inner := sh.Member(member.Key); inner != nil {
			t.tidy(member, inner)
		} else if member.invalidate(); !t.doc.Full() {
			t.doc.fail(member.KeyPlace, "Unknown key "+quote(member.Key), t.adviseOnKey(member.Key, sh))
		}
	}
}

func (t tidier) ignores(key string, sh *schematree.Shape) bool {
	switch {
	case sh.Values == nil:
		return strings.HasPrefix(key, "_") || key == "$schema"
	case sh.Format == "variables": // whose names may start with _
		return isComment(key) && !t.src.isHCL
	default:
		return strings.HasPrefix(key, "_")
	}
}

func (t tidier) tidyScalar(v *Value, sh *schematree.Shape) {
	if sh.Format != "" {
		t.readFormat(v, sh)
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

// matchEnum returns the choice that text spells, in any case and with - for _.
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
	if n, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(n, 0) && numberWidth(text) == len(text) {
		v.Kind, v.Text = Number, strconv.FormatFloat(n, 'f', -1, 64)
	}
}
