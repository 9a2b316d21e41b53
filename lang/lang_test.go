package lang

import (
	"strings"
	"testing"
	"testing/fstest"
)

// Most of the language is tested through package compile, as users meet it.

func read(name, text string) *Document {
	return Read(Input{Layers: []string{name}, FS: fstest.MapFS{name: {Data: []byte(text)}}, Dir: "."})
}

func TestColumnsCountCharacters(t *testing.T) {
	for name, line := range map[string]string{
		"a.hcl":  `defaults = { description = "é` + "e\u0301" + `\u0301", bad = 1 }`,
		"a.json": `{"defaults": {"description": "é` + "e\u0301" + `", "bad": 1}}`,
	} {
		d := read(name, "\n"+line).Diagnostics()[0]
		marked := string([]rune(d.Excerpt)[d.Column-1:][:d.Width])
		rightLine := d.Line == 2 && d.Excerpt == line
		if !rightLine || strings.Trim(marked, `"`) != "bad" {
			t.Errorf("%s marks %q in line %d, %q", name, marked, d.Line, d.Excerpt)
		}
	}
}

// A file is cut into pieces between top-level blocks, so nothing else may look like such a place.
func TestBracesInTextDoNotEndABlock(t *testing.T) {
	padding := strings.Repeat("# padding\n", pieceSize/10)
	for _, tricky := range []string{
		`description = "}"`,
		`description = "${"}"}\"}"`,
		`description = "$${ %%{ }"`,
		"/* } */ // }",
		"description = <<-EOT\n  }\n  \"\n  ${join(\"}\", [])} EOT\n  EOT",
		"description = <<É\n}\nÉ",
	} {
		doc := read("a.hcl", "service \"a\" {\n"+tricky+"\n"+padding+"command = \"x\"\n}\nservice \"b\" {}\n")
		if doc.Failed() || len(doc.Files[0].Root.Get("services").Members) != 2 {
			t.Errorf("%s: %v", tricky, doc.Diagnostics())
		}
	}
}

func TestErrorsAreCapped(t *testing.T) {
	diagnostics := read("a.hcl", strings.Repeat("service {}\n", 3*maxErrors)).Diagnostics()
	if len(diagnostics) != maxErrors+1 || diagnostics[maxErrors].Summary != "Too many errors" {
		t.Errorf("got %d diagnostics", len(diagnostics))
	}
}

func TestFormatKeepsTextAndEncoding(t *testing.T) {
	for saved, want := range map[string]string{
		"a=\"e\u0301\\u0301\"":  "a = \"e\u0301\\u0301\"\n",
		"\ufeffa=1\r\nbb=2\r\n": "\ufeffa  = 1\r\nbb = 2\r\n",
		"a=\"\xe9\"\n":          "a = \"\xe9\"\n",
		`{"a":[1]}`:             "{\n  \"a\": [\n    1\n  ]\n}\n",
	} {
		if got, err := Format("-", []byte(saved)); string(got) != want {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
}

func TestAnOverlayStandsInForAFile(t *testing.T) {
	doc := Read(Input{
		Layers:  []string{"on-disk.hcl", "nowhere.json"},
		FS:      fstest.MapFS{"on-disk.hcl": {Data: []byte("not HCL")}},
		Dir:     ".",
		Overlay: map[string][]byte{"on-disk.hcl": []byte(`project = "a"`), "nowhere.json": []byte(`{"project": "b"}`)},
	})
	var projects []string
	for _, f := range doc.Files {
		projects = append(projects, f.Root.Get("project").String())
	}
	if got := strings.Join(projects, " "); got != "a b" || doc.Failed() {
		t.Errorf("the projects are %q, with %v", got, doc.Diagnostics())
	}
}
