package compile

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

func TestSchemaAndGoModelAgree(t *testing.T) {
	top := schematree.Document().Properties
	compare(t, "service", schematree.Service(), reflect.TypeFor[schema.Service]())
	compare(t, "settings", top["settings"], reflect.TypeFor[schema.Settings]())
	compare(t, "lane", top["lanes"].Values, reflect.TypeFor[schema.Lane]())
	compare(t, "agent", top["agents"].Values, reflect.TypeFor[schema.Agent]())
}

func compare(t *testing.T, path string, sh *schematree.Shape, model reflect.Type) {
	var fits bool
	switch kind := model.Kind(); {
	case model == reflect.TypeFor[schema.Command]():
		fits = sh.Format == "command"
	case model == reflect.TypeFor[schema.Duration]():
		fits = sh.Format == "duration"
	case sh.Format == "percent": // which is rounded as it is read
		fits = kind == reflect.Int
	case model == reflect.TypeFor[json.RawMessage]():
		fits = len(sh.Type) == 0
	case kind == reflect.Pointer:
		compare(t, path, sh, model.Elem())
		return
	case kind == reflect.Slice && sh.Items != nil:
		compare(t, path, sh.Items, model.Elem())
		return
	case kind == reflect.Map && sh.Values != nil:
		compare(t, path, sh.Values, model.Elem())
		return
	case kind == reflect.Struct:
		compareFields(t, path, sh, model)
		return
	default:
		fits = sh.Format != "duration" && sh.Allows(map[reflect.Kind]string{
			reflect.String:  "string",
			reflect.Bool:    "boolean",
			reflect.Int:     "integer",
			reflect.Int64:   "integer",
			reflect.Float64: "number",
		}[kind])
	}
	if !fits {
		t.Errorf("%s is a %s in Go, and %v in the schema", path, model, sh.Type)
	}
}

func compareFields(t *testing.T, path string, sh *schematree.Shape, model reflect.Type) {
	compiledAway := []string{"service.when", "service.command", "service.execution.working_dir"}
	unmatched := maps.Clone(sh.Properties)
	for field := range model.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if inner := unmatched[name]; inner != nil {
			compare(t, path+"."+name, inner, field.Type)
			delete(unmatched, name)
		} else if !strings.HasPrefix(name, "_") {
			t.Errorf("%s.%s is not in the schema", path, name)
		}
	}
	for name := range unmatched {
		if !slices.Contains(compiledAway, path+"."+name) {
			t.Errorf("%s.%s is not in the Go model", path, name)
		}
	}
}

// sampleValue returns a valid value with every field that the shape has.
func sampleValue(t *testing.T, name string, sh *schematree.Shape) any {
	switch {
	case sh.Properties != nil:
		object := map[string]any{}
		for key, field := range sh.Properties {
			object[key] = sampleValue(t, key, field)
			if field.Description == "" {
				t.Errorf("%s.%s has no description", name, key)
			}
		}
		return object
	case sh.Values != nil:
		return map[string]any{"key": sampleValue(t, name, sh.Values)}
	case sh.Items != nil:
		return []any{sampleValue(t, name, sh.Items)}
	case len(sh.Examples) > 0:
		return sh.Examples[0]
	case len(sh.Enum) > 0:
		return sh.Enum[0]
	case sh.Allows("integer"), sh.Allows("number"):
		return 1
	case sh.Allows("boolean"):
		return true
	case strings.HasSuffix(name, "url"):
		return "https://example.com"
	default:
		return "svc_name"
	}
}

func TestHCLAndJSONAgreeOnEveryField(t *testing.T) {
	sample := sampleValue(t, "", schematree.Document()).(map[string]any)
	delete(sample, "hosts")   // they are in no document, and have tests of their own
	delete(sample, "bundles") // HCL has a function for them
	data := toJSON(t, sample)
	var file hcltext.Block
	file.AddJSON([]byte(data), schematree.Document(), nil)

	read := func(name, text string) (leaves []string) {
		in := inputOf(map[string]string{name: text})
		doc := lang.Read(lang.Input{Layers: in.Layers, FS: in.FS, Dir: in.Dir})
		if doc.Failed() {
			t.Fatal(doc.Diagnostics())
		}
		var walk func(path string, v *lang.Value)
		walk = func(path string, v *lang.Value) {
			leaves = append(leaves, fmt.Sprint(path, v.Kind, v.Text))
			for _, member := range v.Members {
				walk(path+"."+member.Key, member)
			}
		}
		walk("", doc.Files[0].Root)
		return leaves
	}
	if diff := cmp.Diff(read("a.json", data), read("a.hcl", file.String())); diff != "" {
		t.Errorf("-JSON +HCL:\n%s", diff)
	}
}
