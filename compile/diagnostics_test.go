package compile

import (
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/svcplan/svcplan/internal/testutil/sample"
	"github.com/svcplan/svcplan/lang"
)

func TestDiagnostics(t *testing.T) {
	const golden = "testdata/diagnostics.txtar"
	archive, err := txtar.ParseFile(golden)
	if err != nil {
		t.Fatal(err)
	}
	files, updated := map[string]string{}, &txtar.Archive{Comment: archive.Comment}
	var folders []string
	for _, f := range archive.Files {
		files[f.Name], folders = string(f.Data), append(folders, path.Dir(f.Name))
	}
	update := os.Getenv("SVCPLAN_UPDATE") != ""
	for _, folder := range slices.Compact(folders) {
		in := inputOf(files)
		in.Layers, in.Dir = []string{folder}, "."
		_, err := Load(in)
		got := strings.ReplaceAll(fmt.Sprintln(err), folder+string(os.PathSeparator), "")
		if diff := cmp.Diff(files[folder+"/want"], got); diff != "" && !update {
			t.Errorf("%s (-want +got):\n%s", folder, diff)
		}
		for _, f := range archive.Files {
			if path.Dir(f.Name) == folder && path.Base(f.Name) != "want" {
				updated.Files = append(updated.Files, f)
			}
		}
		updated.Files = append(updated.Files, txtar.File{Name: folder + "/want", Data: []byte(got)})
	}
	if update {
		if err := os.WriteFile(golden, txtar.Format(updated), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLimits(t *testing.T) {
	local := func(expr string) Input { return hcl("locals {\n a = " + expr + "\n}") }
	json := func(text string) Input { return inputOf(map[string]string{"a.json": text}) }
	doubling := func(first, next string) Input {
		text := "locals {\n l0 = " + first + "\n"
		for i := range 60 {
			text += fmt.Sprintf("l%d = %s\n", i+1, strings.ReplaceAll(next, "@", fmt.Sprint("local.l", i)))
		}
		return hcl(text + "}")
	}
	const cube = "[for a in range(1000) : [for b in range(1000) : [for c in range(1000) : 0]]]"
	cases := map[string]struct {
		in   Input
		want string
	}{
		"file":          {hcl(strings.Repeat("#\n", 9<<20)), "too large"},
		"parentheses":   {local(strings.Repeat("(", 100_000)), "too deep"},
		"templates":     {local(strings.Repeat(`"${`, 100_000)), "too deep"},
		"directives":    {local(`"` + strings.Repeat("%{if true}", 100_000)), "too long"},
		"negations":     {local(strings.Repeat("!", 1_000_000) + "true"), "too long"},
		"over lines":    {local("{for k in [] : k => " + strings.Repeat("!\n", 100_000) + "true}"), "too long"},
		"tokens":        {local("[" + strings.Repeat("1,", 1_000_000) + "]"), "too large"},
		"exponent":      {local(`"${1e10000000}"`), "out of range"},
		"quoted number": {local(`floor("1e100000000")`), "out of range"},
		"formatted":     {local(`format("%d", "1e100000000")`), "limit"},
		"remainder":     {local(`"1e100000000" % 7`), "out of range"},
		"squaring":      {doubling("1e200", "@ * @"), "out of range"},
		"strings":       {doubling(`"x"`, `"${@}${@}"`), "too much"},
		"lists":         {doubling("1", "[@, @]"), "too much"},
		"loops":         {local(cube), "too much"},
		"loops in try":  {local("try(" + cube + ", 0)"), "too much"},
		"ranges":        {local("[for a in range(20000) : length(range(20000))]"), "too much"},
		"width":         {local(`format("%9999999999d", 1)`), "limit"},
		"product":       {local("setproduct(range(999), range(999), range(999))"), "limit"},
		"services": {
			hcl(`service "s" { for_each = flatten([for a in range(200) : [for b in range(200) : "${a}-${b}"]]) }`),
			"Too many services",
		},
		"service blocks": {hcl(strings.Repeat("service \"s\" {}\n", lang.MaxServices+1)), "Too many services"},
		"large defaults": {
			hcl(`defaults { env = { A = format("%1000000d", 1) } }` +
				"\nservice \"s\" {\n for_each = range(999)\n command = \"x\"\n}"),
			"too much",
		},
		"JSON nesting":  {json(strings.Repeat("[", 100_000)), "too deep"},
		"JSON exponent": {json(`{"defaults": {"limits": {"nice": 1e1000001}}}`), "out of range"},
	}
	var quick, slow []string
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		if cases[name].want == "too much" { // these work until the budget is spent
			slow = append(slow, name)
		} else {
			quick = append(quick, name)
		}
	}
	for _, name := range append(quick, sample.Of(t.Name(), slow, 3)...) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := cases[name]
			if _, err := Load(c.in); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %.300v, want %q", err, c.want)
			}
		})
	}
}

func FuzzLoad(f *testing.F) {
	archive, err := txtar.ParseFile("testdata/diagnostics.txtar")
	if err != nil {
		f.Fatal(err)
	}
	for _, file := range archive.Files {
		f.Add(string(file.Data), path.Ext(file.Name) == ".json")
	}
	f.Fuzz(func(t *testing.T, text string, isJSON bool) {
		name := map[bool]string{false: "a.hcl", true: "a.json"}[isJSON]
		p, err := Load(inputOf(map[string]string{name: text}))
		if err == nil {
			_, err = p.Jobs(userMachine)
		}
		diagnostics, _ := err.(lang.Diagnostics) //nolint:errorlint // it is not wrapped
		if err != nil && len(diagnostics) == 0 {
			t.Errorf("an error with no diagnostics: %v", err)
		}
	})
}
