package plan

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
)

// emptyValues are written out, so the compiler has empty lists and maps where a
// job file that was read back has nil.
const emptyValues = `
service "daemon" {
  command = ["/bin/true"]
  groups  = []
  env     = {}
  schedule { continuous = true }
  condition { env_equals = {} }
  systemd { service = {} }
  restart_policy { permanent_exit_codes = [] }
  notify {
    command = "true"
  }
}`

func want(t *testing.T, source string) *Goal {
	t.Helper()
	m, err := machine.Options{Scope: "user", Backend: "systemd", Elsewhere: true}.Resolve("")
	if err != nil {
		t.Fatal(err)
	}
	project, err := compile.Load(compile.Input{
		Layers: []string{"a.hcl"}, Overlay: map[string][]byte{"a.hcl": []byte(source)}, Host: lang.Host(m.Facts),
	})
	if err != nil {
		t.Fatal(err)
	}
	goal, err := Want(project, m)
	if err != nil {
		t.Fatal(err)
	}
	return goal
}

// readBack returns goal as a saved plan holds it.
func readBack(t *testing.T, goal *Goal) *Goal {
	t.Helper()
	data, err := json.Marshal(goal)
	read := new(Goal)
	if err := errors.Join(err, json.Unmarshal(data, read)); err != nil {
		t.Fatal(err)
	}
	return read
}

func TestAServiceIsDescribedAlikeBeforeAndAfterItIsStored(t *testing.T) {
	compiled := want(t, emptyValues)
	stored := readBack(t, compiled)
	plain := manifest.Find(want(t, `service "daemon" { command = "true" }`).Services, "daemon")
	for name, change := range map[string]func(*manifest.Service) Change{
		"create":      func(s *manifest.Service) Change { return Change{After: s} },
		"update to":   func(s *manifest.Service) Change { return Change{Before: plain, After: s} },
		"update from": func(s *manifest.Service) Change { return Change{Before: s, After: plain} },
	} {
		_, got := change(manifest.Find(compiled.Services, "daemon")).Describe()
		_, want := change(manifest.Find(stored.Services, "daemon")).Describe()
		if !slices.Equal(got, want) {
			t.Errorf("%s:\ncompiled: %q\nstored:   %q", name, got, want)
		}
	}
}

func TestWarningsAreSavedAsSentences(t *testing.T) {
	goal := &Goal{Warnings: []Warning{{Service: "web", Text: "It is slow."}, {Text: "Note: timers are off."}}}
	const sentences = `["web: It is slow.","Note: timers are off."]`
	for _, goal := range []*Goal{goal, readBack(t, goal)} {
		if got, err := json.Marshal(goal.Warnings); string(got) != sentences {
			t.Errorf("the warnings are saved as %s (%v), want %s", got, err, sentences)
		}
	}
}
