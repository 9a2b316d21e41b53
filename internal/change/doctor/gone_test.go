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

// Each job is surveyed with all in place, and then loses some programs and folders.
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

		`command = "nice -n 19 flock /tmp/lock ~/bin/lost"`: "bin/lost",
		`command = ["timeout", "1h", "sh", "bin/lost"]`:     "its script",
		`command = ["~/bin/tool"]`:                          "the interpreter of",
		`command = "~/bin/never"`:                           "bin/never",

		// What was never there is not gone.
		`command = "mapfile -t b; builtin cd -; never 2>/dev/null; true"`: well,
		`command = "mkdir -p ~/o/a/b && cd ~/o/a && rm -r ~/o"`:           well,
		`command = ["bash", "on-the-path"]`:                               well,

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
		"command = [\"~/bin/lost\"]\ncondition { env_set = \"WORK\" }":               "bin/lost",
		"command = [\"~/bin/never\"]\ncondition { env_set = \"WORK\" }":              well,
		"command = \"true\"\nsecret \"K\" { from_command = [\"~/bin/lost\"] }":       "bin/lost",
		"command = \"true\"\ncondition { command = \"no-such\" }":                    "its condition",

		"command = [\"~/usb/run\"]\ndepends_on = [\"other\"]":                                  well,
		"command = [\"~/usb/run\"]\nschedule { trigger = \"plugged\" }":                        well,
		"command = [\"./built\"]\nworking_dir = \"~/bin\"\nrequires = [\"other\"]":             well,
		"command = [\"~/bin/lost\"]\nrequires = [\"other\"]":                                   "bin/lost",
		"stage \"a\" { command = \"true\" }\nstage \"b\" { command = [\"~/bin/lost\"] }":       "bin/lost",
		"stage \"a\" {\ncommand = [\"~/bin/lost\"]\noptional = true\n}":                        well,
		"command = [\"~/bin/never\"]\nsystemd { service = { ExecStartPre = \"/bin/fetch\" } }": well,
	} {
		home := t.TempDir()
		write := func(content string, names ...string) {
			for _, name := range names {
				path := filepath.Join(home, name)
				_ = os.MkdirAll(filepath.Dir(path), 0o700) // the write fails too
				if err := os.WriteFile(path, []byte(content), 0o700); err != nil {
					t.Fatal(err)
				}
			}
		}
		lost := strings.Fields("bin/lost bin/built .local/bin/no-such lost/file usb/run copy made venv/bin/pip")
		write("export PATH=/opt", append(lost, "bin/here", "path.env")...)
		write("#!/usr/bin/env no-such\n", "bin/tool")
		config := "service \"other\" { command = \"true\" }\nservice \"job\" {\n" + fields + "\n}"
		f := jobtest.Install(t, home, config, time.Now())["job"]
		seen := Survey(f, nil)
		for _, name := range append(lost, "lost") {
			_ = os.Remove(filepath.Join(home, name)) // or else a case fails
		}

		err := Gone(f, Survey(f, seen))
		if (err == nil) != (want == well) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", fields, err, want)
		}
	}
}
