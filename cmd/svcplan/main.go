// Svcplan plans and applies a machine's scheduled jobs and daemons to systemd,
// launchd or Windows Task Scheduler. Run "svcplan --help" to start.
package main

import (
	"os"
	"time"

	"github.com/svcplan/svcplan/internal/cli"
	"github.com/svcplan/svcplan/internal/host/hostzone"
)

func main() {
	// TZ is for the jobs: timers ignore it, so svcplan must too.
	time.Local = hostzone.Current()
	os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
