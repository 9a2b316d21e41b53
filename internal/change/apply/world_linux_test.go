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

// standIn takes the runner's place. As a daemon it stays alive, and shows which
// job file it was started with in a copy that bears its process id.
const standIn = `#!/bin/sh
grep -qs '"continuous": true' "$2" || exit 0
trap 'kill $!; exit 0' INT TERM
copy=${0%/*}/alive/$$
cp "$2" "$copy.tmp" && mv "$copy.tmp" "$copy"
sleep 600 &
wait
`

// world is a machine with one of the three schedulers, and a clock that stands still.
type world struct {
	*backendtest.Rig
	t       *testing.T
	scratch string
	env     map[string]string
}

func newWorld(t *testing.T, rig *backendtest.Rig) *world {
	w := &world{Rig: rig, t: t, scratch: filepath.Join(rig.Config.Home, "scratch"), env: map[string]string{}}
	must(t, os.MkdirAll(filepath.Join(w.scratch, "alive"), 0o755))
	// A shell writes it, or a parallel test's child could inherit it open and make it busy.
	_, err := backendtest.Exec(t.Context(), "sh", "-c", `printf %s "$1" >"$0" && chmod 755 "$0"`, w.runner(), standIn)
	must(t, err)
	return w
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *world) runner() string { return filepath.Join(w.scratch, "runner") }

func (w *world) machine(tool backends.Exec) *machine.Machine {
	config := w.Config
	config.Exec = tool
	return &machine.Machine{Facts: machine.Facts{OS: "linux", Home: config.Home}, Name: w.Name, Backend: w.New(config), Config: config}
}

func (w *world) goal(services string) *plan.Goal {
	w.t.Helper()
	source := fmt.Sprintf("project = \"demo\"\nsettings { runner = %q }\n%s", w.runner(), services)
	project, err := compile.Load(compile.Input{
		Layers: []string{"/config/svcplan.hcl"}, Dir: "/config", FS: fstest.MapFS{"svcplan.hcl": {Data: []byte(source)}},
		Host: lang.Host{OS: "linux", Home: w.Config.Home},
	})
	must(w.t, err)
	goal, err := plan.Want(project, w.machine(nil))
	must(w.t, err)
	goal.Source = "" // so that no other scope is looked at
	return goal
}

// applier returns one whose calls pass through s, if that is not nil.
func (w *world) applier(s *saboteur) *Applier {
	a := New(w.machine(w.Config.Exec), Options{})
	if s != nil {
		s.stash = filepath.Join(w.scratch, "stash")
		must(w.t, os.RemoveAll(s.stash))
		must(w.t, os.Mkdir(s.stash, 0o700))
		a = New(w.machine(s.exec(w.Config.Exec)), Options{})
		a.fsys = s
	}
	a.now = func() time.Time { return time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC) }
	a.lookupEnv = func(name string) (string, bool) { value, ok := w.env[name]; return value, ok }
	a.awaitUp = func(ctx context.Context, f *job.File, _ time.Time) error {
		ctx, cancel := context.WithTimeout(ctx, testwait.Patience)
		defer cancel()
		for ctx.Err() == nil && w.daemons()[f.Service.ID] != f.Service.Env["VERSION"] {
			time.Sleep(2 * time.Millisecond)
		}
		return ctx.Err()
	}
	return a
}

func (w *world) apply(goal *plan.Goal) *Outcome {
	w.t.Helper()
	outcome, err := w.applier(nil).Apply(w.t.Context(), goal, Unreviewed)
	must(w.t, err)
	return outcome
}

// daemons returns the version that each live daemon was started with.
func (w *world) daemons() map[string]string {
	versions := map[string]string{}
	copies, _ := filepath.Glob(filepath.Join(w.scratch, "alive", "*[0-9]"))
	for _, path := range copies {
		cmdline, _ := os.ReadFile("/proc/" + filepath.Base(path) + "/cmdline")
		if !strings.Contains(string(cmdline), w.runner()) {
			_ = os.Remove(path)
		} else if f, err := job.Read(path); err == nil {
			versions[f.Service.ID] += f.Service.Env["VERSION"]
		}
	}
	return versions
}

// snapshot describes all that an apply may change: every file, the scheduler's
// view of the units, and which daemons run.
func (w *world) snapshot(units []backends.Unit) map[string]string {
	w.t.Helper()
	seen := map[string]string{}
	must(w.t, filepath.WalkDir(w.Config.Home, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == w.scratch:
			return fs.SkipDir
		case err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), "apply.") || strings.HasPrefix(entry.Name(), "stamp-"):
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
	states, err := w.New(w.Config).Observe(w.t.Context(), units)
	must(w.t, err)
	for i, state := range states {
		seen[fmt.Sprint("unit ", i, " ", units[i].Service)] = fmt.Sprintf("loaded %v, armed %v, %v", state.Loaded, state.Armed, state.Faults)
	}
	for id, version := range w.daemons() {
		seen["daemon "+id] = version
	}
	return seen
}
