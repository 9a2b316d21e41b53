package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"text/template"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/sample"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

// story is something that happens to an installation of the services job and bystander.
// Its steps are lines of a script.
type story struct {
	Name string
	// Fields are job's, besides a Command that by default runs ~/bin/job.sh.
	Command, Fields string
	// Before comes before the apply, and Steps after it.
	Before, Steps string

	// Reason, Why and Remedy are what status then says. Why is a pattern; without it, status itself fails.
	Reason, Why, Remedy string
	// Service is whom it says that of, if not job.
	Service string
	// Doctor is a pattern for doctor's answer, if it is the remedy.
	Doctor string
	// Mend removes the cause and follows the advice, where the remedy only says more.
	Mend string
	// Alert is the reason of the one failure that arrives, if that is not Reason.
	Alert string
	// Unheard means that no unit of the project can run, and Paused that the alert is of that event.
	Unheard, Paused bool
	// Silent means that no recovery follows.
	Silent bool
}

// TestTrouble breaks an installation in each way of [breakages]. Status must notice, one alert
// must arrive, and the remedy that status gives must cure it.
func TestTrouble(t *testing.T) { playAll(t, "trouble.tmpl", sample.Of("trouble", breakages, 6)) }

// TestNoTrouble is its twin: in each of [healthy], status passes and no alert arrives.
func TestNoTrouble(t *testing.T) { playAll(t, "well.tmpl", sample.Of("well", healthy, 5)) }

func playAll(t *testing.T, script string, stories []story) {
	t.Parallel()
	dependOnSources()
	functions := template.FuncMap{"quote": quoteWord}
	templates := template.Must(template.New("").Funcs(functions).ParseGlob("testdata/trouble/*.tmpl"))
	for _, s := range stories {
		t.Run(strings.ReplaceAll(s.Name, " ", "_"), func(t *testing.T) {
			t.Parallel()
			systemdtest.Run(t, backends.User, func(t *testing.T) {
				var text strings.Builder
				if err := templates.ExecuteTemplate(&text, script, s); err != nil {
					t.Fatal(err)
				}
				play(t, text.String())
			})
		})
	}
}

func play(t *testing.T, script string) {
	path := filepath.Join(t.TempDir(), "story.txtar")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	params := scriptParams(func(env *testscript.Env) error {
		setUserFolders(env, os.Getenv("HOME"), os.Getenv("XDG_RUNTIME_DIR"))
		env.Setenv("DAILY", dailyCron())
		env.Setenv("WEEKLY", weeklyCron())
		return nil
	})
	params.Files, params.WorkdirRoot = []string{path}, "/run"
	testscript.Run(t, params)
}

func quoteWord(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// TestTheManualHasEveryTrouble holds the table in the manual to the one that is tested.
func TestTheManualHasEveryTrouble(t *testing.T) {
	manual, err := os.ReadFile("../../docs/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range breakages {
		remedy := strings.TrimSuffix(strings.TrimPrefix(s.Remedy, "svcplan "), " job")
		row := regexp.MustCompile(`(?m)^\|[^|]*\| ` + "`" + s.Reason + "`" + ` \|[^|]*` + "`" + remedy + "( ID)?`")
		if !row.Match(manual) {
			t.Errorf("%s: no row has the reason %s and the remedy %q", s.Name, s.Reason, remedy)
		}
	}
}
