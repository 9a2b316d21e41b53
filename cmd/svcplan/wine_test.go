package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

const mingw = "x86_64-w64-mingw32-gcc"

// TestWine drives the Windows build from outside, since a Go test under Wine
// cannot clean up after itself.
func TestWine(t *testing.T) {
	for _, tool := range []string{"wine", "wineserver", mingw} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	t.Parallel()
	prefix := t.TempDir()
	drive := filepath.Join(prefix, "drive_c")
	tools := filepath.Join(drive, "tools")
	wineEnv := []string{
		"WINEPREFIX=" + prefix, "WINEDEBUG=-all", "LC_ALL=C.UTF-8",
		"WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe=",
	}
	run := func(argv ...string) error {
		cmd := exec.Command(argv[0], argv[1:]...)
		cmd.Env = append(os.Environ(), wineEnv...)
		return cmd.Run() // with no pipes, which Wine's services would hold open
	}
	t.Cleanup(func() { _, _ = run("wineserver", "--kill"), run("wineserver", "--wait") }) // this prefix's server only
	prngLibrary := filepath.Join(drive, "windows/system32/bcryptprimitives.dll")
	err := errors.Join(
		run("wine", "wineboot", "--init"),
		// The new prefix's PATH takes effect with the next server, which then stays for the script.
		run("wineserver", "--wait"),
		run("wineserver", "--persistent=600"),
		run("wine", "wineboot"),
		os.MkdirAll(tools, 0o755),
		run(mingw, "-shared", "-o", prngLibrary, "testdata/wine/prng.c"),
		run(mingw, "-municode", "-o", filepath.Join(tools, "job.exe"), "testdata/wine/job.c"),
		build(tools, "GOOS=windows", "GOARCH=amd64"),
	)
	if err != nil {
		t.Fatal(err)
	}

	params := scriptParams(func(env *testscript.Env) error {
		for _, entry := range wineEnv {
			name, value, _ := strings.Cut(entry, "=")
			env.Setenv(name, value)
		}
		env.Setenv("HOME", env.WorkDir)
		env.Setenv("EXE", filepath.Join(tools, "svcplan.exe"))
		env.Setenv("JOB", filepath.Join(tools, "job.exe"))
		env.Setenv("SVCPLAN_SCOPE", "user")
		env.Setenv("SVCPLAN_STATE_DIR", `C:\svcplan state`)
		env.Setenv("STATE", filepath.Join(drive, "svcplan state"))
		// What is installed under --root is then really installed.
		root := filepath.Join(env.WorkDir, "root")
		return errors.Join(os.Mkdir(root, 0o755), os.Symlink(drive, filepath.Join(root, "C")))
	})
	params.Dir = "testdata/wine"
	testscript.RunT(serial{t}, params)
}

// serial runs scripts in their test's own turn. As parallel tests they would wait
// behind all others, and this slow one would then run last and alone.
type serial struct{ *testing.T }

func (serial) Parallel() {}

func (serial) Verbose() bool { return testing.Verbose() }

func (s serial) Run(name string, script func(testscript.T)) {
	s.T.Run(name, func(t *testing.T) { script(serial{t}) })
}
