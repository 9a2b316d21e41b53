// Svcplan plans and applies a machine's scheduled jobs and daemons to systemd,
// launchd or Windows Task Scheduler. Run "svcplan --help" to start.
package main

import (
	"os"

	"github.com/svcplan/svcplan/internal/cli"
)

func main() {
	os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
