package apply

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
	"github.com/svcplan/svcplan/lang"
)

// stubRunner takes the runner's place. As a daemon it stays alive, and shows which
// job file it was started with in a copy that bears its process id.
const stubRunner = `#!/bin/sh
grep -qs '"continuous": true' -- "$2" || exit 0
trap 'kill $!; exit 0' INT TERM
copy=${0%/*}/alive/$$
cp "$2" "$copy.tmp" && mv "$copy.tmp" "$copy"
sleep 600 &
wait
`

// testMachine is a machine with one of the three schedulers, and a clock that stands still.
type testMachine struct {
	*backendtest.Rig
	t       *testing.T
	scratch string
	env     map[string]string
}

func newTestMachine(t *testing.T, rig *backendtest.Rig) *testMachine {
	tm := &testMachine{Rig: rig, t: t, scratch: filepath.Join(rig.Config.Home, "scratch"), env: map[string]string{}}
	must(t, os.MkdirAll(filepath.Join(tm.scratch, "alive"), 0o755))
	// A shell writes it, or a parallel test's child could inherit it open and make it busy.
	const install = `printf %s "$1" >"$0" && chmod 755 "$0"`
	_, err := backendtest.Exec(t.Context(), "sh", "-c", install, tm.runner(), stubRunner)
	must(t, err)
	return tm
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (tm *testMachine) runner() string { return filepath.Join(tm.scratch, "runner") }

func (tm *testMachine) machine(tool backends.Exec) *machine.Machine {
	config := tm.Config
	config.Exec = tool
	return &machine.Machine{
		Facts:   machine.Facts{OS: "linux", Home: config.Home},
		Name:    tm.Name,
		Backend: tm.New(config),
		Config:  config,
	}
}

func (tm *testMachine) goal(services string) *plan.Goal {
	tm.t.Helper()
	source := fmt.Sprintf("project = \"demo\"\nsettings { runner = %q }\n%s", tm.runner(), services)
	project, err := compile.Load(compile.Input{
		Layers: []string{"/config/svcplan.hcl"},
		Dir:    "/config",
		FS:     fstest.MapFS{"svcplan.hcl": {Data: []byte(source)}, "old": {}, "new/file": {Data: []byte("new")}},
		Host:   lang.Host{OS: "linux", Home: tm.Config.Home},
	})
	must(tm.t, err)
	goal, err := plan.Want(project, tm.machine(nil))
	must(tm.t, err)
	goal.Source = "" // so that no other scope is looked at
	return goal
}

// applier returns an Applier whose calls pass through the injector, if that is not nil.
func (tm *testMachine) applier(injector *faultInjector) *Applier {
	a := New(tm.machine(tm.Config.Exec), Options{})
	if injector != nil {
		injector.stash = filepath.Join(tm.scratch, "stash")
		must(tm.t, os.RemoveAll(injector.stash))
		must(tm.t, os.Mkdir(injector.stash, 0o700))
		a = New(tm.machine(injector.exec(tm.Config.Exec)), Options{})
		a.fsys = injector
	}
	a.now = func() time.Time { return time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC) }
	a.lookupEnv = func(name string) (string, bool) { value, ok := tm.env[name]; return value, ok }
	a.awaitUp = func(ctx context.Context, f *job.File, _ time.Time) error {
		ctx, cancel := context.WithTimeout(ctx, testwait.Timeout)
		defer cancel()
		for ctx.Err() == nil && tm.daemons()[f.Service.ID] != f.Service.Env["VERSION"] {
			time.Sleep(2 * time.Millisecond)
		}
		return ctx.Err()
	}
	return a
}

func (tm *testMachine) apply(goal *plan.Goal) *Outcome {
	tm.t.Helper()
	outcome, err := tm.applier(nil).Apply(tm.t.Context(), goal, Unreviewed)
	must(tm.t, err)
	return outcome
}

// daemons returns the version that each live daemon was started with.
func (tm *testMachine) daemons() map[string]string {
	versions := map[string]string{}
	copies, _ := filepath.Glob(filepath.Join(tm.scratch, "alive", "*[0-9]"))
	for _, path := range copies {
		cmdline, _ := os.ReadFile("/proc/" + filepath.Base(path) + "/cmdline")
		if !strings.Contains(string(cmdline), tm.runner()) {
			_ = os.Remove(path)
		} else if f, err := job.Read(path); err == nil {
			versions[f.Service.ID] += f.Service.Env["VERSION"]
		}
	}
	return versions
}

// snapshot describes all that an apply may change: every file, the scheduler's
// view of the units, and which daemons run.
func (tm *testMachine) snapshot(units []backends.Unit) map[string]string {
	tm.t.Helper()
	seen := map[string]string{}
	must(tm.t, filepath.WalkDir(tm.Config.Home, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == tm.scratch, filepath.Base(path) == "run": // run folders are no part of the transaction
			return fs.SkipDir
		case err != nil || entry.IsDir():
			return nil
		case strings.HasPrefix(entry.Name(), "apply."), strings.HasPrefix(entry.Name(), "stamp-"):
			return nil
		}
		info, err := entry.Info()
		if err != nil {
			return nil
		}
		content, _ := os.ReadFile(path)
		if target, err := os.Readlink(path); err == nil {
			content = []byte(target)
		}
		seen[path] = fmt.Sprintf("%v %s", info.Mode(), content)
		return nil
	}))
	states, err := tm.New(tm.Config).Observe(tm.t.Context(), units)
	must(tm.t, err)
	for i, state := range states {
		key := fmt.Sprint("unit ", i, " ", units[i].Service)
		seen[key] = fmt.Sprintf("loaded %v, armed %v, %v", state.Loaded, state.Armed, state.Faults)
	}
	for id, version := range tm.daemons() {
		seen["daemon "+id] = version
	}
	return seen
}
