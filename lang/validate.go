package lang

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

// check normalizes a file's values and validates them against the schema.
func (d *Document) check(file *File, src *source) {
	roots := []*Value{file.Root}
	if len(file.Overrides) > 0 {
		services := &Value{Kind: List, Key: "services", Members: file.Overrides}
		roots = append(roots, &Value{Kind: Object, Members: []*Value{services}})
	}
	for _, root := range roots {
		if d.Full() {
			return
		}
		if services := root.Get("services"); len(services.All()) > MaxServices {
			summary, detail := tooManyServices()
			d.fail(services.Members[MaxServices].Place, summary, detail)
			services.invalidate()
		}
		normalizer{d, src}.normalize(root, schematree.Document())
		var faulty []*Value
		for _, violation := range schema.Validate(plain(root)) {
			v := d.reportViolation(root, violation)
			if d.Full() {
				return
			}
			if v != nil {
				faulty = append(faulty, v)
			}
		}
		for _, v := range faulty {
			v.invalidate()
		}
	}
}

// knowsVersion refuses a file in another version of the format, whose every other fault would follow from that.
func (d *Document) knowsVersion(root *Value, src *source) bool {
	version := root.Get("version")
	if version == nil || version.Kind != String && version.Kind != Number {
		return true
	}
	normalizer{d, src}.normalize(version, schematree.Document().Member("version"))
	return version.Kind != Invalid
}

// plain returns v as package encoding/json would decode it, with null for what is invalid.
func plain(v *Value) any {
	switch v.Kind {
	case Bool:
		return v.Text == "true"
	case Number:
		return json.Number(v.Text)
	case String:
		return v.Text
	case List:
		items := make([]any, len(v.Members))
		for i, item := range v.Members {
			items[i] = plain(item)
		}
		return items
	case Object:
		members := make(map[string]any, len(v.Members))
		for _, member := range v.Members {
			members[member.Key] = plain(member)
		}
		return members
	default:
		return nil
	}
}

// reportViolation puts a violation in the user's terms, and returns the value at fault.
func (d *Document) reportViolation(root *Value, violation schema.Violation) *Value {
	if violation.Keyword == "unevaluatedProperties" { // the normalizer reported the unknown keys
		return nil
	}
	v, sh := root, schematree.Document()
	var parent *schematree.Shape
	name := "a configuration"
	for _, step := range violation.Path {
		parent = sh
		if v.Kind == List {
			i, _ := strconv.Atoi(step)
			v, sh = v.Members[i], sh.Items
		} else if i := slices.IndexFunc(v.Members, func(m *Value) bool { return m.Key == step }); i >= 0 {
			v, sh, name = v.Members[i], sh.Member(step), step
		}
		if v.Kind == Invalid {
			return nil
		}
	}

	switch violation.Keyword {
	case "propertyNames":
		d.fail(v.KeyPlace, "Invalid name "+quote(v.Key), "Use "+parent.Keys.Rule+".")
	case "required":
		missing := slices.DeleteFunc(slices.Clone(sh.Required), func(key string) bool { return v.Get(key) != nil })
		if v.Sound() { // or else the key is probably misspelled
			detail := fmt.Sprintf("Each of the %s needs %s.", noun(parent, name), list(sh.Required, "and"))
			d.fail(v.Place, "Missing "+list(missing, "and"), detail)
		}
	default:
		summary, detail := explainViolation(violation, v, sh, name)
		d.fail(v.Place, summary, detail)
	}
	return v
}

func noun(collection *schematree.Shape, otherwise string) string {
	if collection.Block != "" {
		return collection.Block + "s"
	}
	return otherwise
}

func explainViolation(
	violation schema.Violation, v *Value, sh *schematree.Shape, name string,
) (summary, detail string) {
	switch violation.Keyword {
	case "type":
		return explainType(v, sh, name)
	case "enum":
		choices := "Use " + list(sh.Enum, "or") + "."
		hint := problem.DidYouMean(v.Text, sh.Enum, "")
		return fmt.Sprintf("%s is not a value of %s", quote(v.Text), name), strings.TrimSpace(hint + " " + choices)
	case "pattern":
		if advice := adviseOnUnit(name, v.Text); advice != "" {
			return quote(v.Text) + " is a unit of systemd, not a service of this project", advice
		}
		shown := v.Text
		if name == "url" || name == "ping_url" {
			shown = secret.MaskURL(shown)
		}
		return fmt.Sprintf("%s is not valid for %s", quote(shown), name), "Use " + sh.Rule + "."
	case "minLength", "minItems":
		return fmt.Sprintf("Empty value for %s", name), "Give it a value, or leave it out."
	case "multipleOf":
		return fmt.Sprintf("Fraction of a second in %s", name), "Use whole seconds."
	case "minimum", "maximum":
		return fmt.Sprintf("%s is out of range for %s", clip(v.Text, 30), name), explainRange(sh)
	}
	return "Invalid " + name, sentence(violation.Message) + "."
}

func explainRange(sh *schematree.Shape) string {
	number := func(n *float64) string { return strconv.FormatFloat(*n, 'f', -1, 64) }
	switch {
	case sh.Format == "duration":
		return "The least is " + number(sh.Minimum) + "s."
	case sh.Maximum == nil:
		return "The least is " + number(sh.Minimum) + "."
	}
	return fmt.Sprintf("Use a number from %s to %s.", number(sh.Minimum), number(sh.Maximum))
}

func explainType(v *Value, sh *schematree.Shape, name string) (summary, detail string) {
	words := map[string]string{
		"string": "a string", "number": "a number", "integer": "a whole number", "boolean": "true or false",
		"array": "a list", "object": "an object",
	}
	isHCL := v.Place.source != nil && v.Place.source.isHCL
	if isHCL {
		words["object"] = "a block"
	}
	var wanted []string
	for _, t := range sh.Type {
		if t != "null" {
			wanted = append(wanted, words[t])
		}
	}
	summary = "Wrong type for " + name
	detail = "It takes " + list(wanted, "or") + "."
	switch {
	case v.Kind == Object && sh.Label != "":
		return "Terraform-style JSON", terraformStyle(name, sh)
	case name == "schedule" && (v.Kind == String || v.Kind == Number):
		return summary, adviseOnSchedule(v.Text, isHCL)
	case name == "calendar" && v.Kind == String:
		if meant, ok := schedule.Suggest(v.Text); ok {
			detail += " Or did you mean " + meant.String() + "?"
		}
	case sh.Format == "variables" && v.Kind == List:
		return summary, "It takes names and values, not a list of NAME=VALUE."
	}
	return summary, detail
}
