//go:build unix

package doctor

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

func TestGone(t *testing.T) {
	const well = ""
	for fields, want := range map[string]string{
		`command = ["~/bin/here", "~/no/output"]`:        well,
		`command = ["~/bin/lost"]`:                       "bin/lost: not found",
		`command = ["no-such"]`:                          "no-such: not found",
		`command = "no-such --all | gzip"`:               "no-such",
		`command = "set -e; X=1; \"$HOME\"/bin/lost $X"`: "bin/lost",
		`command = "date && exec $${HOME}/bin/lost"`:     "bin/lost",
		`command = "cd ~/bin && ./lost"`:                 "./lost",
		`command = "cd ~/bin && ./here"`:                 well,
		`command = "cd ~/lost && true"`:                  "the folder",
		`command = "bash -eu ~/bin/lost"`:                "its script",
		`command = ["sh", "-c", "true"]`:                 well,
		`command = ["sh", "bin/here"]`:                   well,

		// A script may test for a program, find it elsewhere, or make it.
		`command = "test -x ~/bin/lost && ~/bin/lost"`:      well,
		`command = "[ -x ~/bin/lost ] && ~/bin/lost"`:       well,
		`command = "command -v no-such || exit 0; no-such"`: well,
		`command = "no-such || true"`:                       well,
		`command = "if false; then no-such; fi"`:            well,
		`command = "f() { :; }; f"`:                         well,
		`command = ". ~/.profile; no-such"`:                 well,
		`command = "PATH=/opt:$PATH no-such"`:               well,
		`command = "export PATH=/opt; no-such"`:             well,
		`command = "$${HOME:+/opt}/x; ~root/x; ~/bin/*"`:    well,
		`command = "cp ~/bin/here ~/copy; ~/copy"`:          well,
		`command = "mkdir ~/venv && ~/venv/bin/pip"`:        well,
		`command = "cat ~/bin/here >~/made; sh ~/made"`:     well,
		`command = "cd ~/bin; true; cat x; ./built"`:        well,

		"command = [\"no-such\"]\nenv = { PATH = \"/opt\" }": well,
		"command = [\"no-such\"]\nenv_file = \"~/path.env\"": well,
		"command = \"true\"\nenv_file = \"~/lost.env\"":      "its env_file",
		"command = \"true\"\nworking_dir = \"~/lost\"":       "its working folder",

		"command = [\"~/bin/lost\"]\ncondition { file_exists = \"~/bin/lost\" }":     well,
		"command = [\"~/bin/lost\"]\ncondition { file_exists = \"~/**/here\" }":      "bin/lost",
		"command = [\"~/bin/lost\"]\ncondition { command = \"test -x ~/bin/lost\" }": well,
		"command = [\"~/bin/lost\"]\ncondition { command = \"true\" }":               "bin/lost",
		"command = [\"~/usb/run\"]\ncondition { command = \"false\" }":               well,
		"command = [\"~/bin/lost\"]\ncondition { env_set = \"WORK\" }":               well,
		"command = \"true\"\ncondition { command = \"no-such\" }":                    "its condition",

		"command = [\"./built\"]\nworking_dir = \"~/bin\"\nrequires = [\"other\"]":            well,
		"command = [\"~/bin/lost\"]\nrequires = [\"other\"]":                                  "bin/lost",
		"stage \"a\" { command = \"true\" }\nstage \"b\" { command = [\"~/bin/lost\"] }":      "bin/lost",
		"stage \"a\" {\ncommand = [\"~/bin/lost\"]\noptional = true\n}":                       well,
		"command = [\"~/bin/lost\"]\nsystemd { service = { ExecStartPre = \"/bin/fetch\" } }": well,
	} {
		home := t.TempDir()
		for name, content := range map[string]string{"bin/here": "#!/bin/sh", "path.env": "export PATH=/opt"} {
			path := filepath.Join(home, name)
			_ = os.Mkdir(filepath.Dir(path), 0o700) // the write fails too
			if err := os.WriteFile(path, []byte(content), 0o700); err != nil {
				t.Fatal(err)
			}
		}
		config := "service \"other\" { command = \"true\" }\nservice \"job\" {\n" + fields + "\n}"
		err := Gone(jobtest.Install(t, home, config, time.Now())["job"])
		if (err == nil) != (want == well) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", fields, err, want)
		}
	}
}
