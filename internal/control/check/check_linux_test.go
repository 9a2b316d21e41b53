package check

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/lang"
)

// The runner is one that does nothing, and the job is not due for years.
const config = `
project = "demo"
settings { runner = "/bin/true" }
service "job" {
  command = "true"
  schedule { cron = "0 0 29 2 *" }
  notify { command = "echo $SVCPLAN_NOTIFY >>told" }
}`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEachSchedulerThatDropsAJobIsReported(t *testing.T) {
	t.Parallel()
	backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
		home := rig.Config.Home
		m := &machine.Machine{
			Facts: machine.Facts{OS: "linux", Home: home},
			Name:  rig.Name, Backend: rig.New(rig.Config), Config: rig.Config,
		}
		project, err := compile.Load(compile.Input{
			Layers: []string{"/config/svcplan.hcl"}, Dir: "/config", Host: lang.Host{OS: "linux", Home: home},
			FS: fstest.MapFS{"svcplan.hcl": {Data: []byte(config)}},
		})
		must(t, err)
		goal, err := plan.Want(project, m)
		must(t, err)
		goal.Source = "" // so that no other scope is looked at
		s := (&control.Installation{Machine: m, Project: "demo"}).Open(func(err error) { t.Error(err) })
		defer s.Close()
		expect := func(when, want string) {
			t.Helper()
			must(t, Run(t.Context(), s, s.Operator.Dir(queue.UnitOf("demo")).Findings()))
			if told, _ := os.ReadFile(filepath.Join(home, "told")); string(told) != want {
				services, _ := s.Status(t.Context())
				t.Fatalf("%s, it has told %q, want %q; status has %v", when, told, want, services[0].Troubles())
			}
		}

		_, err = apply.New(m, apply.Options{}).Apply(t.Context(), goal, apply.Unreviewed)
		must(t, err)
		expect("after the apply", "")

		job := goal.Services[len(goal.Services)-1].Unit
		must(t, m.Backend.Activate(t.Context(), []backends.Target{{Unit: job}}))
		expect("once the scheduler has dropped the job", "failure\n")
		expect("at the next check", "failure\n")

		_, err = apply.New(m, apply.Options{}).Apply(t.Context(), plan.Restore("demo"), apply.Unreviewed)
		must(t, err)
		expect("after the repair", "failure\nrecovery\n")
	})
}
