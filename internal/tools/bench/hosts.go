package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const fleetHosts, fleetServices = 1000, 50

// fleetConfig gives each host its own account and vars, and puts them and its name into every service,
// so that no two hosts have a file in common. The first moved services are due an hour later.
func fleetConfig(moved int) string {
	var out strings.Builder
	fmt.Fprintf(&out, "project = %q\nvariable \"keep\" { type = number }\n", project)
	for i := range fleetHosts {
		fmt.Fprintf(&out, "host \"host%04d\" {\n  user = \"user%[1]d\"\n  vars = { keep = %[1]d }\n}\n", i)
	}
	for i := range fleetServices {
		hour := 3
		if i < moved {
			hour++
		}
		fmt.Fprintf(&out, "service %q {\n", serviceID(i))
		fmt.Fprintf(&out, "  command = [\"/bin/true\", \"~/%d\", host.name, var.keep]\n", i)
		fmt.Fprintf(&out, "  schedule { cron = \"%d %d * * *\" }\n}\n", i, hour)
	}
	return out.String()
}

func (b *bench) hosts() {
	b.check(os.MkdirAll(filepath.Join(b.home, "fleet"), 0o755))
	version := func(moved int) string { return b.write(fmt.Sprintf("fleet/%d.hcl", moved), fleetConfig(moved)) }
	plan := func(moved int, flags ...string) []string {
		return append([]string{"plan", "-f", version(moved), "--base", version(0)}, flags...)
	}
	for _, c := range []struct {
		work, want string
		args       []string
	}{
		{"`validate`", "1000 hosts with 50 services", []string{"validate", "-f", version(0)}},
		{"`plan --base`, one service changed", " 1000 to update", plan(1)},
		{"`plan --base`, all 50 changed", " 50000 to update", plan(fleetServices)},
		{"the same as JSON, with every diff", `"name": "host0999"`, plan(fleetServices, "--json")},
	} {
		m := medians(b.runs, func() sample {
			s := b.svcplan(append(c.args, "--all-hosts")...)
			if !strings.Contains(s.out, c.want) {
				b.check(fmt.Errorf("%s did not print %q", c.work, c.want))
			}
			s.out = ""
			return s
		})
		b.printWithin("1,000 hosts of 50 services: "+c.work, m[0], 20*time.Second)
	}
}
