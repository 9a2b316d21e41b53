package compile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
)

func TestPrecedence(t *testing.T) {
	p := mustLoad(t, inputOf(map[string]string{
		"1.hcl": `
			defaults {
			  timeout = 1
			  env     = { A = "defaults", B = "defaults", C = "defaults",
			              D = "defaults", E = "defaults", F = "defaults", GONE = "x" }
			  path    = ["/a", "/b"]
			  limits { nice = 5 }
			}
			group "first" { env = { B = "first", C = "first" } }
			group "second" {
			  description = "not inherited"
			  env         = { C = "second", D = "second" }
			}
			service "s" {
			  groups  = ["first", "second", "undeclared"]
			  command = "one"
			  env     = { D = "service", E = "service", GONE = null }
			  path    = ["/c"]
			  timeout = null
			}
			override "s" {
			  when = host.name == "web1"
			  env  = { F = "override" }
			}
			override "s" {
			  when    = host.os == "darwin"
			  command = "never"
			}`,
		"2.json": `{"services": [{"id": "s", "env": {"E": "layer", "F": "layer"},
			"limits": null, "execution": {"command": ["two"]}}]}`,
	}))
	expect(t, p, map[string]string{
		"s.env":         `{"A":"defaults","B":"first","C":"second","D":"service","E":"layer","F":"override"}`,
		"s.path":        `["/c"]`,
		"s.timeout":     "0",
		"s.limits":      `{"timeout_kill":true}`,
		"s.description": "null",
		"s.execution":   `{"command":["two"],"type":"command"}`,
	})
	got := p.Origin("s", "env", "C") + " " + p.Origin("s", "env", "E") + " " + p.Origin("s", "timeout")
	if got != "/config/1.hcl:12 /config/2.json:1 " {
		t.Errorf("origins are %q", got)
	}
}

func TestAnotherTypeReplacesWhole(t *testing.T) {
	const first = `
		command = "x"
		schedule {
		  cron     = "@daily"
		  timezone = "Asia/Tokyo"
		}
		health { path = "beat" }
		secret "K" { from_env = "K" }`
	expect(t, mustLoad(t, hcl(`
		service "merged" {`+first+`
		}
		service "replaced" {`+first+`
		}
		override "merged" {
		  schedule { jitter = "1m" }
		  health { max_age = 5 }
		}
		override "replaced" {
		  stage "s" { command = "y" }
		  schedule { interval = "1h" }
		  health { command = "z" }
		  secret "K" { from_file = "key" }
		}`)), map[string]string{
		"merged.schedule": `[{"catch_up_window":86400,"cron":"@daily","jitter":60,` +
			`"persistent":true,"timezone":"Asia/Tokyo","type":"cron"}]`,
		"merged.health.path":   `"/home/me/beat"`,
		"replaced.schedule":    `[{"catch_up_window":86400,"interval":3600,"persistent":true,"type":"interval"}]`,
		"replaced.execution":   `{"type":"pipeline"}`,
		"replaced.health.path": "null",
		"replaced.secrets":     `{"K":{"from_file":"/config/key"}}`,
	})
}

func TestSwitches(t *testing.T) {
	expect(t, mustLoad(t, hcl(`
		variable "token" { default = null }
		defaults {
		  timeout = "1h"
		  after   = ["daemon"]
		}
		group "off" { enabled = false }
		service "member" {
		  groups  = "off"
		  enabled = true
		  command = "x"
		}
		service "guarded" {
		  when    = var.token != null
		  command = "use ${var.token}"
		}
		service "daemon" {
		  when    = host.os == "darwin"
		  command = "mac"
		}
		service "daemon" {
		  when    = host.os == "linux"
		  command = "linux"
		  schedule { type = "continuous" }
		}`)), map[string]string{
		"member.enabled": "false", "member.after": `["daemon"]`, "guarded": "null",
		"daemon.execution.command": `"linux"`, "daemon.timeout": "0",
		"daemon.after": "null", "daemon.schedule.0.restart_delay": "5",
	})
}

func TestExpressions(t *testing.T) {
	in := inputOf(map[string]string{"motd.txt": "hello\r\n", "a.hcl": `
		variable "dirs" { type = map(string) }
		variable "keep" { default = 1 }
		variable "name" { default = "default" }
		variable "loud" { default = false }
		locals {
		  flags = ["--keep", local.keep]
		  keep  = var.keep * 2
		}
		service "sync" {
		  for_each    = var.dirs
		  description = "${trimspace(file("motd.txt"))} ${var.loud ? upper(var.name) : var.name} $${HOME}"
		  command     = concat(["sync", each.key, each.value, config_dir], local.flags)
		  env         = { UMASK = 022, _JAVA_OPTIONS = 1.10 }
		}
		override "sync" {
		  timeout = lookup({ nine = 9 }, "nine", 0) + lookup(var.dirs, "none", length(range(1, 2001)))
		}`})
	in.Environ = []string{"SVCPLAN_VAR_name=env", "SVCPLAN_VAR_keep=2", "SVCPLAN_VAR_foreign=x"}
	in.Vars = map[string]string{"dirs": `{docs = "~/docs/", mail = "m"}`, "keep": " 3", "loud": "True"}
	expect(t, mustLoad(t, in), map[string]string{
		"sync-docs.execution.command": `["sync","docs","/home/me/docs/","/config","--keep","6"]`,
		"sync-docs.env":               `{"UMASK":"022","_JAVA_OPTIONS":"1.10"}`,
		"sync-mail.description":       `"hello ENV ${HOME}"`,
		"sync-mail.timeout":           "2009",
	})
}

func TestTimers(t *testing.T) {
	expect(t, mustLoad(t, hcl(`
		service "s" {
		  command = "x"
		  schedule { cron = "@REBOOT" }
		}
		timer "t" {
		  target        = "s"
		  after_success = "1h"
		  cron          = "@daily"
		  timezone      = "utc"
		}
		timer "off" {
		  target   = "s"
		  enabled  = false
		  interval = 1
		}`)), map[string]string{
		"s.schedule.0.type": `"after_startup"`, "s.schedule.1.timezone": `"UTC"`, "s.schedule.1._timer": `"t"`,
		"s.schedule.2.after_success": "3600", "s.schedule.2.timezone": "null", "s.schedule.3": "null",
	})
}

func TestPaths(t *testing.T) {
	expect(t, mustLoad(t, inputOf(map[string]string{"sub/a.hcl": `
		service "s" {
		  command     = "ls ~/x"
		  working_dir = "data[1]"
		  env_file    = ["../.env", "~/.env"]
		  shell       = "bash -eu"
		  condition { file_exists = ["*.csv", "~/x"] }
		}`})), map[string]string{
		"s.execution.command":     `"ls ~/x"`,
		"s.working_dir":           `"/config/sub/data[1]"`,
		"s.env_file":              `["/config/.env","/home/me/.env"]`,
		"s.shell":                 `["bash","-eu","-c"]`,
		"s.condition.file_exists": `["/config/sub/data[[]1]/*.csv","/home/me/x"]`,
	})
}

func TestUnicodeKeepsItsForm(t *testing.T) {
	const decomposed = "cafe\u0301 \u212b \u1112\u1161"
	in := hcl(`
		variable "v" {}
		service "s" {
		  command = ["` + decomposed + `", "${var.v}", "cafe\u0301", <<-EOT
		    \u0301
		  EOT
		  ]
		}`)
	in.Vars = map[string]string{"v": decomposed}
	want := []string{decomposed, decomposed, "cafe\u0301", "\\u0301\n"}
	if diff := cmp.Diff(want, mustLoad(t, in).Services[0].Execution.Command.Argv); diff != "" {
		t.Error(diff)
	}
}

func TestSpellingsMeanTheSame(t *testing.T) {
	const clean = `service "s" {
  description = "é"
  command     = <<-EOT
    a
    b
  EOT
  enabled     = false
  timeout     = 5400
  after       = []
  schedule {
    calendar { hour = [2] }
  }
  limits {
    memory = 536870912
    cpu    = 50
    nice   = 5
  }
  lifecycle { stop_signal = "SIGINT" }
  concurrency { priority = "high" }
}
`
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(clean, "\n", "\r\n"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := mustLoad(t, hcl(clean))
	for name, text := range map[string]string{
		"utf16.hcl":  string(wide),
		"legacy.hcl": strings.ReplaceAll(clean, "é", "\xe9"),
		"loose.json": "\ufeff" + `{"$schema": "x", "_note": 1,
			"services": [{"id": " s ", "description": "é", "command": "a\nb\n",
			"enabled": "False", "timeout": " 1H 30m", "schedule": {"type": "Calendar", "calendar": {"hour": "2"}},
			"limits": {"memory": "0.5 gb", "cpu": "50%", "nice": "5"}, "lifecycle": {"stop_signal": "int"},
			"concurrency": {"priority": "HIGH "}, "env": {"_comment": "none"}}]}`,
		"resolved.json": `{"services": ` + toJSON(t, want.Services) + "}",
	} {
		got := mustLoad(t, inputOf(map[string]string{name: text}))
		if diff := cmp.Diff(toJSON(t, want.Services), toJSON(t, got.Services)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		if warned := len(got.Warnings) > 0; warned != (name == "legacy.hcl") {
			t.Errorf("%s: warnings are %v", name, got.Warnings)
		}
	}
}

func TestWiggumDefaults(t *testing.T) {
	expect(t, mustLoad(t, inputOf(map[string]string{"a.json": `{"version": "1.1", "services": [
		{"id": "s", "command": "x", "schedule": {"cron": "@daily"}, "circuit_breaker": {"threshold": 2}}]}`,
	})), map[string]string{
		"s.timeout": "300", "s.working_dir": `"/config"`,
		"s.schedule.0.timezone": `"UTC"`, "s.circuit_breaker.enabled": "false",
	})
}

func TestWiggumCorpus(t *testing.T) {
	corpus := os.Getenv("SVCPLAN_CORPUS")
	if corpus == "" {
		t.Skip("SVCPLAN_CORPUS is not set")
	}
	p := mustLoad(t, Input{Layers: []string{filepath.Join(corpus, "wiggum", "services.v1.0.json")}, Host: linux})
	expect(t, p, map[string]string{"task-spawner.enabled": "false", "pr-sync.schedule.0.interval": "180"})
	if jobs, err := p.Jobs(userMachine); err != nil || len(jobs) != 11+1 {
		t.Errorf("got %d jobs, %v", len(jobs), err)
	}
}

func TestFolders(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "2 My Jobs")
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	write("a.hcl", `service "a" { command = "x" }`)
	ignored := []string{".#a.hcl", "a.hcl~", "#a.hcl#", "._a.json", "a.bak.hcl", "svcplan.schema.json", "../outside"}
	for _, name := range ignored {
		write(name, "not a configuration")
	}
	in := Input{Environ: []string{"SVCPLAN_CONFIG=" + dir}, Host: linux}
	derivedName := regexp.MustCompile(`^project-2-my-jobs-[0-9a-f]{12}$`)
	if p := mustLoad(t, in); len(p.Services) != 1 || !derivedName.MatchString(p.Name) {
		t.Errorf("got %d services in %s", len(p.Services), p.Name)
	}

	if err := os.Symlink(filepath.Join("..", "outside"), filepath.Join(dir, "link")); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	write("a.hcl", `service "a" { command = file("link") }`)
	if _, err := Load(in); err == nil {
		t.Error("file() followed a link out of the folder")
	}
}

// chain returns n services in one syntax, each depending on the one before.
func chain(syntax string, n int) Input {
	const inHCL = `service "job-%d" {
  description = "Job number %[1]d"
  command     = ["/bin/echo", "%[1]d"]
  depends_on  = [%s]
  env         = { N = "%[1]d" }
  schedule { cron = "%[3]d 2 * * mon-fri" }
}`
	const inJSON = `{"id": "job-%d", "description": "Job number %[1]d", "command": ["/bin/echo", "%[1]d"],
  "depends_on": [%s], "env": {"N": "%[1]d"}, "schedule": {"cron": "%[3]d 2 * * mon-fri"}}`
	services, previous := make([]string, n), ""
	for i := range n {
		services[i] = fmt.Sprintf(map[string]string{"hcl": inHCL, "json": inJSON}[syntax], i, previous, i%60)
		previous = fmt.Sprintf(`"job-%d"`, i)
	}
	if syntax == "hcl" {
		return hcl(strings.Join(services, "\n"))
	}
	return inputOf(map[string]string{"a.json": `{"services": [` + strings.Join(services, ",\n") + "]}"})
}

func TestSyntaxesAgreeOnALargeFile(t *testing.T) {
	fromHCL, fromJSON := mustLoad(t, chain("hcl", 500)), mustLoad(t, chain("json", 500))
	if diff := cmp.Diff(fromHCL.Services, fromJSON.Services); diff != "" {
		t.Error(diff)
	}
	if got := fromHCL.Origin("job-499", "description"); got != "/config/a.hcl:3495" {
		t.Errorf("the last service is at %s", got)
	}
}

func BenchmarkLoadAndJobs(b *testing.B) {
	for _, syntax := range []string{"hcl", "json"} {
		for _, n := range []int{1000, 10_000} {
			b.Run(fmt.Sprint(syntax, n), func(b *testing.B) {
				in := chain(syntax, n)
				b.ReportAllocs()
				for b.Loop() {
					if _, err := mustLoad(b, in).Jobs(userMachine); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
