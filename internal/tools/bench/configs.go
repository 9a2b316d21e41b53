package main

import (
	"fmt"
	"strings"
	"time"
)

const project = "bench"

func serviceID(i int) string { return fmt.Sprintf("job%05d", i) }

// cron gives daily times that are half a day away, so that no timer fires meanwhile.
func cron(i int) string { return fmt.Sprintf("%d %d * * *", i%60, (started.Hour()+12)%24) }

var started = time.Now()

// hclConfig has n timed services. If chained, each depends on the one before.
func hclConfig(n int, chained bool) string {
	var out strings.Builder
	fmt.Fprintf(&out, "project = %q\n", project)
	for i := range n {
		fmt.Fprintf(&out, "\nservice %q {\n", serviceID(i))
		fmt.Fprintf(&out, "  command = [\"/bin/true\", \"%d\"]\n", i)
		fmt.Fprintf(&out, "  schedule { cron = %q }\n", cron(i))
		if chained && i > 0 {
			fmt.Fprintf(&out, "  depends_on = [%q]\n", serviceID(i-1))
		}
		out.WriteString("}\n")
	}
	return out.String()
}

// jsonConfig is [hclConfig] in the other syntax.
func jsonConfig(n int, chained bool) string {
	services := make([]string, n)
	for i := range services {
		dependency := ""
		if chained && i > 0 {
			dependency = fmt.Sprintf(`, "depends_on": [%q]`, serviceID(i-1))
		}
		services[i] = fmt.Sprintf(`{"id": %q, "command": ["/bin/true", "%d"], "schedule": {"cron": %q}%s}`,
			serviceID(i), i, cron(i), dependency)
	}
	return fmt.Sprintf("{\"project\": %q, \"services\": [\n%s\n]}\n", project, strings.Join(services, ",\n"))
}

func timerNames(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = "svcplan." + project + "." + serviceID(i) + ".timer"
	}
	return names
}
