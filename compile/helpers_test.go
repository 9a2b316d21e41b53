package compile

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/svcplan/svcplan/lang"
)

var linux = lang.Host{OS: "linux", Arch: "amd64", Name: "web1", User: "me", Home: "/home/me"}

// inputOf makes each file a layer of the folder /config, in the order of their names.
func inputOf(files map[string]string) Input {
	fsys := fstest.MapFS{}
	in := Input{Host: linux, FS: fsys, Dir: "/config"}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		fsys[name] = &fstest.MapFile{Data: []byte(files[name])}
		if strings.HasSuffix(name, ".hcl") || strings.HasSuffix(name, ".json") {
			in.Layers = append(in.Layers, "/config/"+name)
		}
	}
	return in
}

func hcl(text string) Input { return inputOf(map[string]string{"a.hcl": text}) }

func mustLoad(t testing.TB, in Input) *Project {
	t.Helper()
	p, err := Load(in)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func toJSON(t testing.TB, v any) string {
	t.Helper()
	var out strings.Builder
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(out.String())
}

// expect checks the JSON of fields, which are named as ID.FIELD.FIELD.
func expect(t *testing.T, p *Project, want map[string]string) {
	t.Helper()
	services := map[string]any{}
	for _, s := range p.Services {
		var plain any
		if err := json.Unmarshal([]byte(toJSON(t, s)), &plain); err != nil {
			t.Fatal(err)
		}
		services[s.ID] = plain
	}
	for path, value := range want {
		var at any = services
		for step := range strings.SplitSeq(path, ".") {
			switch parent := at.(type) {
			case map[string]any:
				at = parent[step]
			case []any:
				at = nil
				if int(step[0]-'0') < len(parent) {
					at = parent[step[0]-'0']
				}
			}
		}
		if got := toJSON(t, at); got != value {
			t.Errorf("%s is %s, want %s", path, got, value)
		}
	}
}
