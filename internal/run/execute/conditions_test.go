//go:build unix

package execute

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

func runChecked(t *testing.T, env *Env) Report {
	t.Helper()
	if refusal := env.CheckConditions(t.Context()); refusal != nil {
		t.Fatalf("it is skipped: %v", refusal)
	}
	return env.Run(t.Context(), Invocation{Run: &store.Run{ID: 1}, Log: func([]logs.Line) {}})
}

func TestAConditionThatCannotBeRunFailsTheRun(t *testing.T) {
	for _, command := range []string{`["no-such"]`, `["./no/such"]`, `"no-such --quiet"`, `["env", "no-such"]`, `"/"`} {
		report := runChecked(t, prepare(t, "command = \"true\"\ncondition { command = "+command+" }"))
		if report.Reason != policy.NotStarted || !strings.Contains(report.Detail, "condition cannot be checked") {
			t.Errorf("%s: %s (%s)", command, report.Describe(), report.Reason)
		}
	}
}

func TestAConditionIsAskedEvenWithoutTheWorkingFolder(t *testing.T) {
	for command, skips := range map[string]bool{`["true"]`: false, `["false"]`: true, `["./check"]`: true} {
		env := prepare(t, `
			command     = "true"
			working_dir = "~/unplugged"
			condition { command = `+command+` }`)
		if refusal := env.CheckConditions(t.Context()); (refusal != nil) != skips {
			t.Errorf("%s gives %v", command, refusal)
		}
	}
}

func TestARetryDoesNotGetPastAConditionThatWasNeverMet(t *testing.T) {
	env := prepare(t, `
		command = "touch ran"
		condition { command = ["no-such"] }
		restart_policy {
			on_failure = "retry"
			delays     = [0]
		}`)
	report := runChecked(t, env)
	if _, err := os.Stat(filepath.Join(env.dir(), "ran")); err == nil || report.Attempts != 2 {
		t.Errorf("it ran, or was not tried twice: %+v", report)
	}
}
