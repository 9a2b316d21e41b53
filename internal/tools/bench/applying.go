package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

func (b *bench) apply(config string) sample { return b.svcplan("apply", "--yes", "-f", config) }

// unitsOf installs a configuration, and returns its services' and timers' files.
func (b *bench) unitsOf(config string) map[string]string {
	b.apply(config)
	paths, err := filepath.Glob(filepath.Join(b.unitDir(), "svcplan."+project+".job*"))
	b.check(err)
	units := map[string]string{}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		b.check(err)
		units[filepath.Base(path)] = string(content)
	}
	return units
}

// fresh measures on a machine with nothing installed.
func (b *bench) fresh(measure func() sample) func() sample {
	return func() sample {
		b.reset()
		return measure()
	}
}

func (b *bench) firstApply() {
	const n = 100
	config := b.write("first.hcl", hclConfig(n, false))
	var script strings.Builder
	fmt.Fprintf(&script, "mkdir -p %[1]s\ncd %[1]s\n", b.unitDir())
	for name, content := range b.unitsOf(config) {
		fmt.Fprintf(&script, "printf %%s '%s' >%s\n", strings.ReplaceAll(content, "'", `'\''`), name)
	}
	timers := strings.Join(timerNames(n), " ")
	fmt.Fprintf(&script, "systemctl --user enable --no-reload %s\n", timers)
	script.WriteString("systemctl --user daemon-reload\n")
	fmt.Fprintf(&script, "systemctl --user start %s\n", timers)
	b.write("install.sh", script.String())

	m := medians(b.runs,
		b.fresh(func() sample { return b.apply(config) }),
		b.fresh(func() sample { return b.run("sh", "-e", "install.sh") }))
	b.print(row{
		work:     "First apply, 100 timers",
		baseline: "a script that writes the units, then enables, reloads and starts once",
		target:   1.5,
	}, m[0], m[1])
}

func (b *bench) installed() {
	const n = 1000
	text := hclConfig(n, false)
	config := b.write("installed.hcl", text)
	b.apply(config)
	plan := func() sample { return b.svcplan("plan", "--detailed-exitcode", "-f", config) }
	showTimers := func() sample { return b.systemctl(append([]string{"show"}, timerNames(n)...)...) }
	m := medians(b.runs,
		func() sample {
			b.systemctl("daemon-reload") // systemd caches much of its answer until the next one
			return showTimers()
		},
		plan,
		func() sample { return b.apply(config) },
		func() sample { return b.svcplan("drift") },
		showTimers)
	show := "the first `systemctl show` of the timers after a reload (a repeat takes " + milliseconds(m[4]) + ")"
	b.print(row{work: "Plan with no changes, 1,000 services", baseline: show, target: 0.25}, m[1], m[0])
	b.print(row{work: "Apply with no changes, 1,000 services", baseline: "the same", target: 0.3}, m[2], m[0])
	b.print(row{work: "Drift, 1,000 services", baseline: "the same", target: 0.15}, m[3], m[0])

	// The change is to a timer, so that it takes a reload.
	day := 0
	m = medians(b.runs,
		func() sample {
			day++
			b.write(config, strings.Replace(text, "* * *", fmt.Sprint(day%28+1, " * *"), 1))
			return b.apply(config)
		},
		func() sample { return plan().then(b.systemctl("daemon-reload")) })
	b.print(row{
		work:     "Apply of one change among 1,000",
		baseline: "that plan and one `daemon-reload`",
		target:   1.3,
	}, m[0], m[1])
}

const playbook = `
- hosts: all
  gather_facts: false
  tasks:
    - copy: {src: "{{ item }}", dest: "%s/", mode: "0644"}
      with_fileglob: svcplan.%[2]s.*
    - systemd: {scope: user, daemon_reload: true}
    - systemd: {scope: user, name: "{{ item | basename }}", enabled: true, state: started}
      with_fileglob: svcplan.%[2]s.*.timer
`

func (b *bench) ansible() {
	config := b.write("few.hcl", hclConfig(20, false))
	for name, content := range b.unitsOf(config) {
		b.write(name, content)
	}
	b.write("playbook.yml", fmt.Sprintf(playbook, b.unitDir(), project))
	play := func(flags ...string) sample {
		argv := []string{
			"env", "LC_ALL=C.UTF-8", "ANSIBLE_PIPELINING=1",
			"ansible-playbook", "-i", "localhost,", "-c", "local", "playbook.yml",
		}
		return b.run(append(argv, flags...)...)
	}
	ours := medians(b.runs, b.fresh(func() sample { return b.apply(config).then(b.svcplan("plan", "-f", config)) }))
	theirs := medians(1, b.fresh(func() sample { return play().then(play("--check", "--diff")) }))
	b.print(row{
		work:     "First apply and plan, 20 jobs",
		baseline: "an Ansible playbook, run and then checked (once)",
		target:   0.01,
	}, ours[0], theirs[0])
}

func (b *bench) scale() {
	for _, c := range []struct {
		name, ext string
		config    func(n int, chained bool) string
		chained   bool
	}{
		{"HCL", ".hcl", hclConfig, false},
		{"JSON", ".json", jsonConfig, false},
		{"HCL, one chain", ".hcl", hclConfig, true},
		{"JSON, one chain", ".json", jsonConfig, true},
	} {
		measure := func(n int) func() sample {
			config := b.write(fmt.Sprint("scale", n, c.ext), c.config(n, c.chained))
			return func() sample { return b.svcplan("validate", "-f", config).then(b.svcplan("plan", "-f", config)) }
		}
		m := medians(b.runs, measure(10_000), measure(1000))
		b.print(row{
			work:     "Validate and plan, 10,000 services, " + c.name,
			baseline: "the same at 1,000",
			target:   12,
			maxMB:    500,
		}, m[0], m[1])
	}
}
