package schtasks_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

func TestEditsInTheSchedulersWindowAreSeen(t *testing.T) {
	sim, config := backendtest.NewScheduler(t)
	config.User = "jürgen 山"
	b, job := schtasks.New(config), backendtest.Job("job", cron("30 6 * * mon", ""))
	job.Wakeups.Intervals, job.Wakeups.CatchUp = []time.Duration{time.Hour, 24 * time.Hour}, true
	job.Command, job.Description = []string{"/bin/true", "/home/jürgen 山/job.json"}, "Größe 山"
	for _, edit := range []struct {
		old, new, detail string
		kind             backends.FaultKind
	}{
		{"/bin/true", "/bin/false", "/bin/false", backends.FaultCommand},
		{"job.json", "other.json", "other.json", backends.FaultCommand},
		{"</Exec>", `<WorkingDirectory>C:\x</WorkingDirectory></Exec>`, `C:\\x`, backends.FaultCommand},
		{"T06:30", "T07:30", "triggers", backends.FaultSpec},
		{"<Monday/>", "<Monday/><Friday/>", "triggers", backends.FaultSpec},
		{"PT1H", "PT2H", "triggers", backends.FaultSpec},
		{"<ExecutionTimeLimit>PT0S</ExecutionTimeLimit>", "", "PT72H", backends.FaultSpec},
		{"OnBatteries>false", "OnBatteries>true", "Batteries", backends.FaultSpec},
		{"Managed", "Mangled", "description", backends.FaultSpec},
		{"</Settings>", "<Enabled>false</Enabled></Settings>", "disabled", backends.FaultPlatform},
	} {
		unit := backendtest.Install(t, b, job)
		if state := backendtest.Observe(t, b, unit); !cmp.Equal(state, backends.State{Loaded: true, Armed: true}) {
			t.Fatalf("a fresh task is %+v", state)
		}
		path := filepath.Join(t.TempDir(), "edited.xml")
		edited, _ := utf16.NewEncoder().String(strings.ReplaceAll(textOf(t, unit.Files[0].Content), edit.old, edit.new))
		err := os.WriteFile(path, []byte(edited), 0o600)
		const task = `\svcplan\jürgen 山\demo\job`
		_, refusal := sim.Exec(t.Context(), "schtasks", "/create", "/tn", task, "/xml", path, "/f")
		if err := errors.Join(err, refusal); err != nil {
			t.Fatal(err)
		}
		state := backendtest.Observe(t, b, unit)
		rightKind := len(state.Faults) > 0 && state.Faults[0].Kind == edit.kind
		if !rightKind || !strings.Contains(state.Faults[0].Detail, edit.detail) {
			t.Errorf("with %s for %s the faults are %+v", edit.new, edit.old, state.Faults)
		}

		// An undo puts the edit back.
		backendtest.Install(t, b, job)
		if err := b.Activate(t.Context(), []backends.Target{{Unit: unit, State: state}}); err != nil {
			t.Fatal(err)
		}
		undone := backendtest.Observe(t, b, unit)
		if diff := cmp.Diff(state.Faults, undone.Faults, cmpopts.IgnoreFields(backends.Fault{}, "Detail")); diff != "" {
			t.Errorf("with %s for %s, after an undo (-want +got):\n%s", edit.new, edit.old, diff)
		}
	}
}

func TestTaskWithoutItsFileIsStillListed(t *testing.T) {
	_, config := backendtest.NewScheduler(t)
	config.User = "jürgen"
	b := schtasks.New(config)
	unit := backendtest.Install(t, b, backendtest.Job("job", cron("0 6,7 * * *", "")))
	config.User = "another"
	backendtest.Install(t, schtasks.New(config), backendtest.Job("theirs", backends.Wakeups{}))
	if err := os.RemoveAll(config.StateDir); err != nil {
		t.Fatal(err)
	}
	units, err := b.List(t.Context())
	if err != nil || len(units) != 1 || units[0].Ref != unit.Ref {
		t.Errorf("List gives %+v, %v", units, err)
	}
}

func TestSystemScopeNeedsElevation(t *testing.T) {
	sim, config := backendtest.NewScheduler(t)
	config.Scope = backends.System
	b := schtasks.New(config)
	if f := b.Check(t.Context(), nil)[0]; f.Status != backends.Fail || !strings.Contains(f.Action, "administrator") {
		t.Errorf("without elevation the finding is %+v", f)
	}
	sim.Elevated = true
	job := backendtest.Job("job", backends.Wakeups{AfterStartup: []time.Duration{time.Minute}})
	unit := backendtest.Install(t, b, job)
	f := b.Check(t.Context(), nil)[0]
	state := backendtest.Observe(t, b, unit)
	healthy := state.Armed && state.Faults == nil
	if f.Status != backends.Pass || !healthy {
		t.Errorf("with elevation the finding is %+v, and the state %+v", f, state)
	}
}
