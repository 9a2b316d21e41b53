package importer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/internal/importer/internal/importtest"
	"github.com/svcplan/svcplan/lang"
)

// checkUsable requires a result that compiles, is tidy, and renders everywhere.
func checkUsable(t *testing.T, r *importer.Result) {
	t.Helper()
	if formatted, _ := lang.Format("a.hcl", []byte(r.HCL)); string(formatted) != r.HCL {
		t.Errorf("fmt would change:\n%s", r.HCL)
	}
	jobs, err := importtest.Load(t, r).Jobs(compile.Machine{
		Scope:    backends.System,
		StateDir: "/state",
		Runner:   "/svcplan",
		HomeOf:   func(string) string { return "/" },
	})
	if err != nil || len(jobs) < 2 {
		t.Fatalf("%d jobs, %v", len(jobs), err)
	}
	for _, backend := range []func(backends.Config) backends.Backend{systemd.New, launchd.New, schtasks.New} {
		for _, j := range jobs {
			if _, _, err := backend(backends.Config{Scope: backends.System, Zone: time.UTC}).Render(j.Job); err != nil {
				t.Error(j.Service, err)
			}
		}
	}
}

// Each archive is a folder to import, and its file "want" the expected output.
// SVCPLAN_UPDATE=1 rewrites those.
func TestGolden(t *testing.T) {
	archives, _ := filepath.Glob("testdata/*.txtar")
	for _, name := range archives {
		name, _ := filepath.Abs(name)
		t.Run(filepath.Base(name), func(t *testing.T) {
			archive, err := txtar.ParseFile(name)
			if err != nil {
				t.Fatal(err)
			}
			var want string
			if last := archive.Files[len(archive.Files)-1]; last.Name == "want" {
				want = string(last.Data)
				archive.Files = archive.Files[:len(archive.Files)-1]
			}
			t.Chdir(t.TempDir())
			if err := txtar.Write(archive, "."); err != nil {
				t.Fatal(err)
			}
			r, err := importer.Import(importer.Input{Paths: []string{"."}, Read: os.ReadFile, Now: importtest.Now})
			got := fmt.Sprintln(err)
			if err == nil {
				checkUsable(t, r)
				got = fmt.Sprintf("%s\n%s\n%s\n", r.HCL, r.Warnings, strings.Join(r.TurnOff, "\n"))
			}
			if os.Getenv("SVCPLAN_UPDATE") != "" {
				archive.Files = append(archive.Files, txtar.File{Name: "want", Data: []byte(got)})
				if err := os.WriteFile(name, txtar.Format(archive), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestCorpus(t *testing.T) {
	corpus := os.Getenv("SVCPLAN_CORPUS")
	if corpus == "" {
		t.Skip("SVCPLAN_CORPUS is not set")
	}
	for _, pattern := range []string{
		"crontab/*.crontab", "systemd/*/*", "plist/*.plist", "task/*.xml", "zinit/*.toml", "zinit", "wiggum/*.json",
	} {
		paths, _ := filepath.Glob(filepath.Join(corpus, pattern))
		if len(paths) == 0 {
			t.Error("nothing matches", pattern)
		}
		for _, path := range paths {
			t.Run(filepath.Base(path), func(t *testing.T) {
				r, err := importer.Import(importer.Input{Paths: []string{path}, Read: os.ReadFile, Now: importtest.Now})
				if err != nil {
					t.Fatal(err)
				}
				checkUsable(t, r)
			})
		}
	}
}
