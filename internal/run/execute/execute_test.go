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
agent "counts" {
  command = <<-SH
    echo $SVCPLAN_ITERATION/$SVCPLAN_MAX_TURNS $(ls)
    touch left
    test $SVCPLAN_ITERATION = 3 && echo '{"done": true}' > $SVCPLAN_RESULT
    true
  SH
}
agent "hangs" {
  command = "sleep 600"
  monitor = "echo stuck; false"
}
pipeline "two" {
  stage "a" { command = ["echo", "a"] }
  stage "b" { command = "echo b \"$1\"" }
}
`

const handlers = `set -eu; svc_say() { printf '[%s]' "$@"; }`

// prepare installs a service with the given HCL body, beside shared and handlers, and returns its Env.
func prepare(t *testing.T, body string) *Env {
	home := t.TempDir()
	if err := os.Mkdir(filepath.Join(home, "lib"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(home, "lib", "h.sh"), []byte(handlers), 0o600); err != nil {
		t.Fatal(err)
	}
	f := jobtest.Install(t, home, shared+"service \"job\" {\n"+body+"\n}", time.Now())["job"]
	return Prepare(t.Context(), f, Installed(f))
}

const retry = `
restart_policy {
  on_failure = "retry"
  delays     = [0.01, 0.01]
}`

func TestRuns(t *testing.T) {
	for name, c := range map[string]struct {
		body   string
		want   string // the outcome, the reason and the number of attempts
		output string // the lines, joined by "|"
	}{
		"a list gets the arguments": {
			body:   `command = ["echo", "$HOME"]`,
			want:   "success  1",
			output: "$HOME x; y",
		},
		"an exit status is retried": {
			body:   `command = "echo $SVCPLAN_ATTEMPT; exit 2"` + retry,
			want:   "failed exit 3",
			output: "3",
		},
		"a timeout is retried": {
			body: `
				command = "sleep 600"
				timeout = 0.05` + retry,
			want: "failed timeout 3",
		},
		"an outside signal is not retried": {
			body: `command = "kill -KILL $$"` + retry,
			want: "failed signal 1",
		},
		"a permanent result is not retried": {
			body: `command = "echo '{\"permanent\": true}' > $SVCPLAN_RESULT; false"` + retry,
			want: "failed exit 1",
		},
		"a distant retry_after is not retried": {
			body: `command = "echo '{\"retry_after\": \"2999-01-01T00:00:00Z\"}' > $SVCPLAN_RESULT; false"` + retry,
			want: "failed exit 1",
		},
		"a malformed result is ignored": {
			body: `command = "echo '{' > $SVCPLAN_RESULT"`,
			want: "success  1",
		},
		"a pipe in place of the result is ignored": {
			body: `command = "mkfifo $SVCPLAN_RESULT"`,
			want: "success  1",
		},
		"an overrun is not killed without timeout_kill": {
			body: `
				command = "sleep 0.2; echo done"
				timeout = 0.01
				limits { timeout_kill = false }`,
			want:   "success  1",
			output: "done",
		},
		"a missing folder": {
			body: `
				command = "true"
				working_dir = "/nowhere"`,
			want: "failed start 1",
		},
		"a named pipeline": {
			body:   `execution { pipeline = "two" }`,
			want:   "success  1",
			output: "a x; y|b x; y",
		},
		"a failed stage ends the run": {
			body: `
				stage "a" { command = "false" }
				stage "b" { command = "echo b" }`,
			want: "failed exit 1",
		},
		"a failed optional stage degrades the run": {
			body: `
				stage "a" {
					command = "sleep 600"
					timeout = 0.05
					optional = true
				}
				stage "b" { command = "echo b" }`,
			want:   "degraded timeout 1",
			output: "b",
		},
		"a stage is retried": {
			body: `
				stage "a" {
					command = "echo a; ! mkdir once 2>/dev/null"
					retries = 1
				}`,
			want:   "success  1",
			output: "a|a",
		},
		"a function": {
			body: `
				execution {
					function = "svc_say"
					args = ["$(id)"]
				}`,
			want:   "success  1",
			output: "[$(id)][x; y]",
		},
		"a function that is missing": {
			body:   `execution { function = "svc_nope" }`,
			want:   "failed exit 1",
			output: "no handler file defines svc_nope",
		},
		"an agent loops until done": {
			body: `
				execution {
					agent = "counts"
					worker_dir = "w"
					max_turns = 9
				}`,
			want:   "success  1",
			output: "1/9|2/9 left|3/9 left",
		},
		"an agent stops at max_iterations": {
			body: `
				execution {
					agent = "counts"
					worker_dir = "w"
					max_iterations = 1
				}`,
			want:   "degraded max_iterations 1",
			output: "1/50",
		},
		"an agent stops when its monitor fails": {
			body: `
				execution {
					agent = "hangs"
					monitor_interval = 1
				}`,
			want: "failed monitor 1",
		},
		"a job without a heartbeat is restarted": {
			body: `
				command = "sleep 600"
				health {
					type = "heartbeat"
					max_age = 0.05
					interval = 0.05
					on_unhealthy = "restart"
				}
				restart_policy { delays = [0.01] }`,
			want: "failed unhealthy 2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := &store.Run{Request: store.Request{Args: []string{"x; y"}}}
			report := prepare(t, c.body).Run(t.Context(), Invocation{Run: run, Log: func([]logs.Line) {}})
			got := fmt.Sprintf("%s %s %d", report.Outcome, report.Reason, report.Attempts)
			output := strings.Join(report.Output, "|")
			if got != c.want || output != c.output {
				t.Errorf("got %q (%s) with output %q, want %q with %q", got, report.Detail, output, c.want, c.output)
			}
		})
	}
}

func TestAFunctionsNameIsCheckedAgainAtRunTime(t *testing.T) {
	env := prepare(t, `execution { function = "svc_say" }`)
	env.svc.Execution.Function = "rm"
	if _, err := env.function(); err == nil {
		t.Error("a job file that was edited may call anything")
	}
}

func TestAStopDuringTheRetryDelayCancelsTheRun(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	env := prepare(t, `
		command = "false"
		restart_policy {
			on_failure = "retry"
			delays     = [600]
		}`)
	report := env.Run(ctx, Invocation{Run: new(store.Run), Log: func(lines []logs.Line) {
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
		`command = "command -v no-such"`:     "command: exit status",
		`command = "echo no $KEY; exit 3"`:   "command: exit status 3: no ********",
	} {
		env := prepare(t, `
			command = "true"
			env     = { MODE = "live" }
			secret "KEY" { from_command = "echo hush" }
			condition { `+condition+` }`)
		refusal := env.CheckConditions(t.Context())
		wrongDetail := refusal != nil && !strings.HasPrefix(refusal.Detail, want)
		if (refusal == nil) != (want == "") || wrongDetail {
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
		env := prepare(t, `
			command = "true"
			secret "KEY" { from_command = "`+command+`" }`)
		if env.err == nil || env.err.Error() != want {
			t.Errorf("%s: got %v", command, env.err)
		}
	}
}

func TestEnvFiles(t *testing.T) {
	got := map[string]string{}
	set := func(name, value string) { got[name] = value }
	const file = "# note\r\n" + `A=1 # one

 export B = "x \"y\" $z"
C='two
lines' # end
D=a#b=c\d
E=`
	want := map[string]string{"A": "1", "B": `x "y" $z`, "C": "two\nlines", "D": `a#b=c\d`, "E": ""}
	if err := parseEnvFile(file, set); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for text, want := range map[string]string{
		"A=1\npassword": "line 2 is not NAME=VALUE",
		"A='open\nB=2":  "line 1 has a quote that is never closed",
		`A="x"y`:        "line 1 has text after its closing quote",
	} {
		if err := parseEnvFile(text, set); err == nil || err.Error() != want {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
