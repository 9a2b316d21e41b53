package compile

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/svcplan/svcplan/lang"
)

const echoKeep = `
variable "keep" { default = 7 }
variable "tier" { default = "none" }
service "s" { command = "${host.name} ${var.keep} ${var.tier}" }
`

func named(name string) lang.Host {
	host := linux
	host.Name = name
	return host
}

// scriptOn returns the command of the one service, and after it the warnings or else the errors.
func scriptOn(c *Configuration, name string) string {
	p, err := c.Load(named(name))
	if err != nil {
		return err.Error()
	}
	return strings.TrimSpace(p.Services[0].Execution.Command.Script + " " + p.Warnings.Error())
}

func TestAMachineFindsItsBlock(t *testing.T) {
	c := Parse(hcl(echoKeep + `
host "db1" { vars = { keep = 1 } }
host "db1.staging" { vars = { keep = 2 } }
host "Web1.example.com" { vars = { keep = 3 } }
host "web1-old" { vars = { keep = 4 } }
host "app.eu" {}
host "app.us" {}
`))
	for name, want := range map[string]string{
		"db1": "db1 1 none", "DB1": "db1 1 none", "db1.example.com.": "db1 1 none",
		"db1.staging.example.com": "db1.staging 2 none",
		"web1":                    "Web1.example.com 3 none",
		"web1.example.org":        `web1.example.org 7 none No host block names "web1.example.org"`,
		"db10":                    `db10 7 none No host block names "db10"`,
		"":                        `7 none No host block names ""`,
		"app":                     `/config/a.hcl:11:6: Several host blocks fit "app". It could be app.eu or app.us.`,
	} {
		if got := scriptOn(c, name); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}

func TestWhatComesFromOutsideOverridesABlock(t *testing.T) {
	in := inputOf(map[string]string{
		"a.hcl": echoKeep + `host "db1" { vars = { keep = 30, tier = "gold" } }`, "vars": "keep = 2",
	})
	steps := []func(){
		func() {},
		func() { in.Environ = []string{"SVCPLAN_VAR_keep=1"} },
		func() { in.VarFiles = []string{"/config/vars"} },
		func() { in.Vars = map[string]string{"keep": "3"} },
	}
	for i, keep := range []string{"30", "1", "2", "3"} {
		steps[i]()
		if got, want := scriptOn(Parse(in), "db1"), "db1 "+keep+" gold"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestHostsMergeAcrossLayersAndSyntaxes(t *testing.T) {
	c := Parse(inputOf(map[string]string{
		"a.hcl": echoKeep + `
host "a" {
  os   = "Linux"
  user = "old"
  vars { keep = 1 }
}
host "b" { vars = { keep = 2, tier = "gold" } }
host "c" {}`,
		"b.json": `{"hosts": {"_comment": "", "A": {"user": "me", "vars": {"tier": "tin", "_why": ""}},
			"b": {"vars": {"keep": null}}, "c": null}}`,
		"c.hcl": `hosts = { for n in range(2) : "n${n}" => { vars = { keep = n } } }`,
	}))
	var got []string
	for _, h := range c.Hosts() {
		got = append(got, fmt.Sprint(h.OS, "/", h.User, "/", scriptOn(c, h.Name)))
	}
	if got, want := strings.Join(got, ", "), "linux/me/a 1 tin, //b 7 gold, //n0 0 none, //n1 1 none"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestHostsLeaveNoTraceOnEachOther(t *testing.T) {
	c := Parse(hcl(`
variable "keep" { type = number }
locals { days = 10 / var.keep }
hosts = { for n in range(40) : "n${n}" => { vars = n % 2 == 0 ? { keep = 5 } : {} } }
service "s" {
  for_each = [host.name]
  command  = "${each.key} ${local.days}"
}`))
	var group sync.WaitGroup
	for n := range 40 {
		group.Go(func() {
			name := fmt.Sprint("n", n)
			want := []string{name + " 2", `/config/a.hcl:2:10: Variable "keep" has no value`}[n%2]
			if got := scriptOn(c, name); !strings.HasPrefix(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
	group.Wait()
}

func TestAFactThatNeverMatchesDrawsAWarning(t *testing.T) {
	for condition, want := range map[string]string{
		`host.os == "macos"`:                           `host.os is never "macos". Write "darwin".`,
		`"Linux" != host.os`:                           `host.os is never "Linux". Write "linux".`,
		`(local.os) == "${local.mac}"`:                 `3:9: host.os is never "osx"`,
		`lower(host.os) == "Linux"`:                    `host.os is never "Linux"`,
		`host.os == "freebsd"`:                         `It is linux, darwin or windows.`,
		`host.arch == "x86_64"`:                        `host.arch is never "x86_64". Write "amd64".`,
		`contains(["linux", "Windows"], host.os)`:      `never "Windows"`,
		`contains(toset([local.mac]), host.os)`:        `never "osx"`,
		`lookup({ macos = false }, host.os, true)`:     `never "macos"`,
		`{ linux = true, win = true }[host.os]`:        `never "win"`,
		`startswith(host.os, "mac")`:                   `host.os never starts with "mac"`,
		`strcontains(host.arch, "86_")`:                `host.arch never contains "86_"`,
		`host.name == "web1.example.com"`:              `Write "web1".`,
		`host.os == "linux" && host.name != "db"`:      "",
		`upper(host.os) == "LINUX"`:                    "",
		`host.os == lower("Linux")`:                    "",
		`startswith(host.arch, "arm")`:                 "",
		`lookup({ default = true }, host.os, true)`:    "",
		`contains(["macos"], host.user) || 1 == "one"`: "",
	} {
		got := mustLoad(t, hcl(`locals {
  os  = host.os
  mac = "osx"
}
host "web1" {}
service "s" {
  command = "true"
  when    = `+condition+"\n}")).Warnings.Error()
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", condition, got, want)
		}
	}
}
