//go:build unix

package execute

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

const shared = `
settings { handlers = ["lib/*.sh"] }
agent "counts" { command = "echo $SVCPLAN_ITERATION/$SVCPLAN_MAX_TURNS $(ls); touch left; test $SVCPLAN_ITERATION = 3 && echo '{\"done\": true}' > $SVCPLAN_RESULT; true" }
agent "hangs" {
  command = "sleep 600"
  monitor = "echo stuck; false"
}
pipeline "two" {
  stage "a" { command = ["echo", "a"] }
  stage "b" { command = "echo b \"$1\"" }
}
`

func prepare(t *testing.T, body string) *Env {
	home := t.TempDir()
	err := os.Mkdir(filepath.Join(home, "lib"), 0o700)
	if err == nil {
		err = os.WriteFile(filepath.Join(home, "lib", "h.sh"), []byte(`set -eu; svc_say() { printf '[%s]' "$@"; }`), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	f := jobtest.Install(t, home, shared+"service \"job\" {\n"+body+"\n}", time.Now())["job"]
	return Prepare(t.Context(), f, Installed(f))
}

const retry = "\nrestart_policy {\non_failure = \"retry\"\ndelays = [0.01, 0.01]\n}"

func TestRuns(t *testing.T) {
	for name, c := range map[string]struct{ body, want, output string }{
		"a list gets the arguments":   {`command = ["echo", "$HOME"]`, "success  1", "$HOME x; y"},
		"an exit status is retried":   {`command = "echo $SVCPLAN_ATTEMPT; exit 2"` + retry, "failed exit 3", "3"},
		"a timeout is retried":        {"command = \"sleep 600\"\ntimeout = 0.05" + retry, "failed timeout 3", ""},
		"an outside signal is not":    {`command = "kill -KILL $$"` + retry, "failed signal 1", ""},
		"nor is a permanent result":   {`command = "echo '{\"permanent\": true}' > $SVCPLAN_RESULT; false"` + retry, "failed exit 1", ""},
		"nor a distant retry_after":   {`command = "echo '{\"retry_after\": \"2999-01-01T00:00:00Z\"}' > $SVCPLAN_RESULT; false"` + retry, "failed exit 1", ""},
		"a garbled result is no harm": {`command = "echo '{' > $SVCPLAN_RESULT"`, "success  1", ""},
		"nor a pipe in its place":     {`command = "mkfifo $SVCPLAN_RESULT"`, "success  1", ""},
		"an overrun may be let be":    {"command = \"sleep 0.2; echo done\"\ntimeout = 0.01\nlimits { timeout_kill = false }", "success  1", "done"},
		"a missing folder":            {"command = \"true\"\nworking_dir = \"/nowhere\"", "failed start 1", ""},
		"a named pipeline":            {`execution { pipeline = "two" }`, "success  1", "a x; y|b x; y"},
		"a failed stage ends the run": {"stage \"a\" { command = \"false\" }\nstage \"b\" { command = \"echo b\" }", "failed exit 1", ""},
		"an optional one degrades it": {"stage \"a\" {\ncommand = \"sleep 600\"\ntimeout = 0.05\noptional = true\n}\nstage \"b\" { command = \"echo b\" }", "degraded timeout 1", "b"},
		"a stage is retried":          {"stage \"a\" {\ncommand = \"echo a; ! mkdir once 2>/dev/null\"\nretries = 1\n}", "success  1", "a|a"},
		"a function":                  {"execution {\nfunction = \"svc_say\"\nargs = [\"$(id)\"]\n}", "success  1", "[$(id)][x; y]"},
		"a function that is missing":  {`execution { function = "svc_nope" }`, "failed exit 1", "no handler file defines svc_nope"},
		"an agent loops until done":   {"execution {\nagent = \"counts\"\nworker_dir = \"w\"\nmax_turns = 9\n}", "success  1", "1/9|2/9 left|3/9 left"},
		"or until max_iterations":     {"execution {\nagent = \"counts\"\nworker_dir = \"w\"\nmax_iterations = 1\n}", "degraded max_iterations 1", "1/50"},
		"or until its monitor fails":  {"execution {\nagent = \"hangs\"\nmonitor_interval = 1\n}", "failed monitor 1", ""},
		"a silent job is restarted": {
			"command = \"sleep 600\"\nhealth {\ntype = \"heartbeat\"\nmax_age = 0.05\ninterval = 0.05\non_unhealthy = \"restart\"\n}\nrestart_policy { delays = [0.01] }",
			"failed unhealthy 2", "",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report := prepare(t, c.body).Run(t.Context(), Invocation{Run: &store.Run{Request: store.Request{Args: []string{"x; y"}}}, Log: func([]logs.Line) {}})
			got, output := fmt.Sprintf("%s %s %d", report.Outcome, report.Reason, report.Attempts), strings.Join(report.Output, "|")
			if got != c.want || output != c.output {
				t.Errorf("got %q (%s) with output %q, want %q with %q", got, report.Detail, output, c.want, c.output)
			}
		})
	}
}

func TestAFunctionsNameIsCheckedAgainAtRunTime(t *testing.T) {
	s := prepare(t, `execution { function = "svc_say" }`)
	s.svc.Execution.Function = "rm"
	if _, err := s.function(); err == nil {
		t.Error("a job file that was edited may call anything")
	}
}

func TestAStopDuringTheRetryDelayCancelsTheRun(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s := prepare(t, "command = \"false\"\nrestart_policy {\non_failure = \"retry\"\ndelays = [600]\n}")
	report := s.Run(ctx, Invocation{Run: new(store.Run), Log: func(lines []logs.Line) {
		if strings.Contains(lines[0].Text, "trying again") {
			stop()
		}
	}})
	if report.Outcome != store.Cancelled {
		t.Errorf("got %+v", report)
	}
}

func TestTheConditionThatFailsIsNamed(t *testing.T) {
	for condition, want := range map[string]string{
		`file_exists = ["**/h.sh", "lib"]`:   "",
		`file_exists = "*.txt"`:              "file_exists: nothing matches",
		`file_not_exists = "lib/*"`:          "file_not_exists:",
		`env_set = ["MODE", "OTHER"]`:        "env_set: OTHER is not set",
		`env_equals = { MODE = "live" }`:     "",
		`env_equals = { MODE = "test" }`:     "env_equals: MODE",
		`env_not_equals = { MODE = "live" }`: "env_not_equals: MODE",
		`command = "test $MODE = live"`:      "",
		`command = "echo no $KEY; exit 3"`:   "command: exit status 3: no ********",
	} {
		s := prepare(t, "command = \"true\"\nenv = { MODE = \"live\" }\nsecret \"KEY\" { from_command = \"echo hush\" }\ncondition { "+condition+" }")
		if refusal := s.CheckConditions(t.Context()); (refusal == nil) != (want == "") || refusal != nil && !strings.HasPrefix(refusal.Detail, want) {
			t.Errorf("%s: got %v, want %q", condition, refusal, want)
		}
	}
}

func TestABadSecretIsNamedAndNotShown(t *testing.T) {
	for command, want := range map[string]string{
		`echo hush; echo hush >&2; false`: "secret KEY: from_command: exit status 1",
		`printf 'hush\\000'`:              "secret KEY: the value has a NUL, which an environment variable cannot hold",
		`yes hush | head -c 999999`:       "secret KEY: the value is too long for an environment variable",
	} {
		if s := prepare(t, "command = \"true\"\nsecret \"KEY\" { from_command = \""+command+"\" }"); s.err == nil || s.err.Error() != want {
			t.Errorf("%s: got %v", command, s.err)
		}
	}
}

func TestEnvFiles(t *testing.T) {
	got := map[string]string{}
	set := func(name, value string) { got[name] = value }
	err := parseEnvFile("# note\r\nA=1 # one\n\n export B = \"x \\\"y\\\" $z\"\nC='two\nlines' # end\nD=a#b=c\\d\nE=", set)
	if want := map[string]string{"A": "1", "B": `x "y" $z`, "C": "two\nlines", "D": `a#b=c\d`, "E": ""}; err != nil || !maps.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for text, want := range map[string]string{
		"A=1\npassword": "line 2 is not NAME=VALUE", "A='open\nB=2": "line 1 has a quote that is never closed", `A="x"y`: "line 1 has text after its closing quote",
	} {
		if err := parseEnvFile(text, set); err == nil || err.Error() != want {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
