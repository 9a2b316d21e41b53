package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/sample"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

// binVariable names the folder with the svcplan under test. It is a real build,
// since apply installs a copy of whatever program it is part of.
const binVariable = "SVCPLAN_TEST_BIN"

func TestMain(m *testing.M) {
	if os.Getenv(binVariable) == "" {
		dir, err := os.MkdirTemp("", "svcplan-bin-")
		if err == nil {
			defer os.RemoveAll(dir)
			err = errors.Join(os.Chmod(dir, 0o755), build(dir), os.Setenv(binVariable, dir))
		}
		if err != nil {
			log.Panic(err)
		}
	}
	// Scripts mostly wait for timers, so more of them run at once than there are cores.
	_ = flag.Set("test.parallel", strconv.Itoa(3*runtime.GOMAXPROCS(0)))
	m.Run()
}

// TestScript runs the scripts that need no scheduler, and can reach none.
func TestScript(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the scripts expect systemd's files, and could reach this system's own scheduler")
	}
	t.Parallel()
	params := scriptParams(func(env *testscript.Env) error {
		home := filepath.Join(env.WorkDir, "home")
		setUserFolders(env, home, filepath.Join(env.WorkDir, ".run"))
		return os.MkdirAll(home, 0o755)
	})
	params.Dir = "testdata/script"
	testscript.Run(t, params)
}

// TestSystemd runs each script beside a user manager of its own.
func TestSystemd(t *testing.T) {
	besideSystemd(t, backends.User, "testdata/systemd", func(env *testscript.Env) error {
		setUserFolders(env, os.Getenv("HOME"), os.Getenv("XDG_RUNTIME_DIR"))
		env.Setenv("DAILY", dailyCron())
		return nil
	})
}

// TestSystem runs each script beside a system manager of its own.
func TestSystem(t *testing.T) {
	besideSystemd(t, backends.System, "testdata/system", func(env *testscript.Env) error {
		env.Setenv("HOME", os.Getenv("HOME"))
		env.Setenv("SVCPLAN_SCOPE", "system")
		env.Setenv("UNITS", "/etc/systemd/system")
		env.Setenv("STATE", "/var/lib/svcplan")
		return nil
	})
}

func besideSystemd(t *testing.T, scope backends.Scope, dir string, setup func(*testscript.Env) error) {
	t.Parallel()
	dependOnSources()
	scripts, err := filepath.Glob(filepath.Join(dir, "*.txtar"))
	if err != nil {
		t.Fatal(err)
	}
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".txtar"), func(t *testing.T) {
			t.Parallel()
			systemdtest.Run(t, scope, func(t *testing.T) {
				params := scriptParams(setup)
				params.Files = []string{script}
				// Jobs may be writing there until the manager ends, which is after the script.
				params.WorkdirRoot = "/run"
				testscript.Run(t, params)
			})
		})
	}
}

func setUserFolders(env *testscript.Env, home, runtimeDir string) {
	env.Setenv("HOME", home)
	env.Setenv("XDG_RUNTIME_DIR", runtimeDir)
	env.Setenv("SVCPLAN_SCOPE", "user")
	env.Setenv("UNITS", filepath.Join(home, ".config/systemd/user"))
	env.Setenv("STATE", filepath.Join(home, ".local/state/svcplan"))
}

// scriptParams are what all scripts share. With SVCPLAN_UPDATE=1, a failing cmp
// rewrites the expected text in the script.
func scriptParams(setup func(*testscript.Env) error) testscript.Params {
	dependOnSources()
	corpus, released := os.Getenv("SVCPLAN_CORPUS"), os.Getenv("SVCPLAN_TEST_RELEASED")
	return testscript.Params{
		Cmds:                scriptCommands,
		RequireExplicitExec: true,
		RequireUniqueNames:  true,
		UpdateScripts:       os.Getenv("SVCPLAN_UPDATE") != "",
		Condition: func(name string) (bool, error) {
			switch name {
			case "corpus":
				return corpus != "", nil
			case "released":
				return released != "", nil
			case "full":
				return sample.Full(), nil
			}
			return false, fmt.Errorf("unknown condition %q", name)
		},
		Setup: func(env *testscript.Env) error {
			examples, err := filepath.Abs("../../examples")
			if err != nil {
				return err
			}
			env.Setenv("PATH", os.Getenv(binVariable)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("EXAMPLES", examples)
			env.Setenv("CORPUS", corpus)
			env.Setenv("RELEASED", released)
			return setup(env)
		},
	}
}

// dependOnSources keeps `go test` from reusing a result after svcplan has changed.
// It notes the folders that a test lists, but not what a build inside one reads.
func dependOnSources() {
	_ = filepath.WalkDir("../..", func(_ string, entry fs.DirEntry, _ error) error {
		if entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return nil
	})
}

// build compiles svcplan into dir.
func build(dir string, env ...string) error {
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", dir, ".")
	cmd.Env = append(append(os.Environ(), "CGO_ENABLED=0"), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building svcplan: %w\n%s", err, out)
	}
	return nil
}
