package apply

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/sample"
)

func TestMain(m *testing.M) {
	defaults := map[string]int{"rapid.seed": 1, "rapid.checks": sample.Size(1, 6), "rapid.steps": 10, "test.parallel": 3}
	for name, value := range defaults {
		_ = flag.Set(name, strconv.Itoa(value)) // the command line is parsed later, and wins
	}
	m.Run()
}

func drawServices(t *rapid.T) string {
	var source strings.Builder
	for _, id := range []string{"a", "b", "c"} {
		trigger := rapid.SampledFrom([]string{
			"absent", "", `schedule { cron = "0 3 1 1 *" }`, `schedule { cron = "0 4 1 2 *" }`, "schedule { continuous = true }",
		}).Draw(t, id)
		if trigger != "absent" {
			fmt.Fprintf(&source, "service %q {\ncommand = [\"/bin/true\"]\nenabled = %v\ndescription = %q\nenv = { VERSION = \"%d\" }\n%s\n}\n", id,
				rapid.IntRange(0, 3).Draw(t, "enabled") < 3, rapid.SampledFrom([]string{"", "words"}).Draw(t, "description"),
				rapid.IntRange(1, 2).Draw(t, "version"), trigger)
		}
	}
	return source.String()
}

// meddle does to a service something that a person might.
func (w *world) meddle(t *rapid.T, s manifest.Service) error {
	path := rapid.SampledFrom(s.Files()).Draw(t, "file").Path
	info, err := os.Lstat(path)
	isFile := err == nil && info.Mode().IsRegular()
	switch how := rapid.SampledFrom([]string{"edit", "remove", "chmod", "link", "unload", "stop", "drop-in"}).Draw(t, "how"); {
	case how == "edit" && isFile:
		return os.WriteFile(path, []byte("by hand\n"), 0o644)
	case how == "chmod" && isFile:
		return os.Chmod(path, 0o666)
	case how == "link":
		_ = os.Remove(path)
		return os.Symlink("/dev/null", path)
	case how == "unload":
		// The stand-in, unlike a runner, would outlive its task for good.
		_ = w.New(w.Config).Stop(t.Context(), s.Unit.Ref)
		_ = w.New(w.Config).Activate(t.Context(), []backends.Target{{Unit: s.Unit}}) // earlier meddling may make it fail
	case how == "stop":
		return w.New(w.Config).Stop(t.Context(), s.Unit.Ref)
	case how == "drop-in" && w.Name == "systemd":
		dir := s.Unit.Files[0].Path + ".d"
		_ = os.Mkdir(dir, 0o755)
		return os.WriteFile(filepath.Join(dir, "override.conf"), []byte("[Service]\nNice=3\n"), 0o644)
	default:
		_ = os.Remove(path)
	}
	return nil
}

func TestApplyLeavesAnEmptyPlanAndNoDrift(t *testing.T) {
	t.Parallel()
	backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
		w := newWorld(t, rig)
		m := w.machine(w.Config.Exec)
		rapid.Check(t, func(t *rapid.T) {
			check := func(err error) {
				if err != nil {
					t.Fatal(err)
				}
			}
			converge := func(goal *plan.Goal) {
				_, err := w.applier(nil).Apply(t.Context(), goal, Unreviewed)
				check(err)
				p, err := plan.Make(t.Context(), m, goal)
				check(err)
				if !p.NoChange() || len(p.Drift) > 0 {
					t.Fatalf("after %s there are %d changes, and drift: %v", goal.Reason, len(p.Changes), p.Drift)
				}
				daemons := 0
				for _, s := range p.Services {
					if s.Unit.KeepAlive && s.Unit.Enabled {
						daemons++
					}
				}
				if running := w.daemons(); len(running) != daemons {
					t.Fatalf("after %s these daemons run: %v; want %d", goal.Reason, running, daemons)
				}
			}
			converge(plan.Removal("demo", nil))
			check(os.RemoveAll(m.Disk().Project("demo").Dir))
			converge(w.goal(drawServices(t)))

			t.Repeat(map[string]func(*rapid.T){
				"apply": func(t *rapid.T) { converge(w.goal(drawServices(t))) },
				"fix":   func(*rapid.T) { converge(plan.Restore("demo")) },
				"meddle": func(t *rapid.T) {
					applied, err := plan.Applied(m, "demo")
					if check(err); !applied.Installed() {
						t.Skip("nothing to meddle with")
					}
					check(w.meddle(t, rapid.SampledFrom(applied.Services).Draw(t, "service")))
				},
				"rollback": func(t *rapid.T) {
					numbers, err := manifest.Generations(m.Disk().Project("demo"))
					if check(err); len(numbers) == 0 {
						t.Skip("nothing to go back to")
					}
					goal, err := plan.Rollback(m, "demo", rapid.SampledFrom(numbers).Draw(t, "generation"))
					check(err)
					converge(goal)
				},
			})
			converge(w.goal(drawServices(t)))
		})
	})
}
