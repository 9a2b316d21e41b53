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
	defaults := map[string]int{
		"rapid.seed":    1,
		"rapid.checks":  sample.Size(1, 6),
		"rapid.steps":   10,
		"test.parallel": 3,
	}
	for name, value := range defaults {
		_ = flag.Set(name, strconv.Itoa(value)) // the command line is parsed later, and wins
	}
	m.Run()
}

func drawServices(t *rapid.T) string {
	const service = `service %q {
command = ["/bin/true"]
enabled = %v
description = %q
env = { VERSION = "%d" }
%s
}
`
	triggers := []string{
		"absent",
		"",
		`schedule { cron = "0 3 1 1 *" }`,
		`schedule { cron = "0 4 1 2 *" }`,
		"schedule { continuous = true }",
	}
	var source strings.Builder
	for _, id := range []string{"a", "b", "c"} {
		trigger := rapid.SampledFrom(triggers).Draw(t, id)
		if trigger == "absent" {
			continue
		}
		enabled := rapid.IntRange(0, 3).Draw(t, "enabled") < 3
		description := rapid.SampledFrom([]string{"", "words"}).Draw(t, "description")
		version := rapid.IntRange(1, 2).Draw(t, "version")
		fmt.Fprintf(&source, service, id, enabled, description, version, trigger)
	}
	return source.String()
}

// tamper changes a service by hand, in one of the ways that a person might.
func (tm *testMachine) tamper(t *rapid.T, s manifest.Service) error {
	path := rapid.SampledFrom(s.Files()).Draw(t, "file").Path
	info, err := os.Lstat(path)
	isFile := err == nil && info.Mode().IsRegular()
	ways := []string{"edit", "remove", "chmod", "link", "unload", "stop", "drop-in"}
	switch how := rapid.SampledFrom(ways).Draw(t, "how"); {
	case how == "edit" && isFile:
		return os.WriteFile(path, []byte("by hand\n"), 0o644)
	case how == "chmod" && isFile:
		return os.Chmod(path, 0o666)
	case how == "link":
		_ = os.Remove(path)
		return os.Symlink("/dev/null", path)
	case how == "unload":
		// The stub runner, unlike the real one, would outlive its task for good.
		_ = tm.New(tm.Config).Stop(t.Context(), s.Unit.Ref)
		// Earlier tampering may make this fail.
		_ = tm.New(tm.Config).Activate(t.Context(), []backends.Target{{Unit: s.Unit}})
	case how == "stop":
		return tm.New(tm.Config).Stop(t.Context(), s.Unit.Ref)
	case how == "drop-in" && tm.Name == "systemd":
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
		tm := newTestMachine(t, rig)
		m := tm.machine(tm.Config.Exec)
		rapid.Check(t, func(t *rapid.T) {
			check := func(err error) {
				if err != nil {
					t.Fatal(err)
				}
			}
			converge := func(goal *plan.Goal) {
				_, err := tm.applier(nil).Apply(t.Context(), goal, Unreviewed)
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
				if running := tm.daemons(); len(running) != daemons {
					t.Fatalf("after %s these daemons run: %v; want %d", goal.Reason, running, daemons)
				}
			}
			converge(plan.Removal("demo", nil))
			check(os.RemoveAll(m.Disk().Project("demo").Dir))
			converge(tm.goal(drawServices(t)))

			t.Repeat(map[string]func(*rapid.T){
				"apply": func(t *rapid.T) { converge(tm.goal(drawServices(t))) },
				"fix":   func(*rapid.T) { converge(plan.Restore("demo")) },
				"hand edit": func(t *rapid.T) {
					applied, err := plan.Applied(m, "demo")
					check(err)
					if !applied.Installed() {
						t.Skip("nothing to tamper with")
					}
					check(tm.tamper(t, rapid.SampledFrom(applied.Services).Draw(t, "service")))
				},
				"rollback": func(t *rapid.T) {
					numbers, err := manifest.Generations(m.Disk().Project("demo"))
					check(err)
					if len(numbers) == 0 {
						t.Skip("nothing to go back to")
					}
					goal, err := plan.Rollback(m, "demo", rapid.SampledFrom(numbers).Draw(t, "generation"))
					check(err)
					converge(goal)
				},
			})
			converge(tm.goal(drawServices(t)))
		})
	})
}
