package compile_test

import (
	"fmt"
	"log"
	"testing/fstest"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/lang"
)

func Example() {
	files := fstest.MapFS{"svcplan.hcl": {Data: []byte(`
		project = "dotfiles"
		variable "bucket" { default = "s3:backups" }
		defaults { timeout = "30m" }

		service "backup" {
		  command = ["restic", "-r", var.bucket, "backup", "~/docs"]
		  schedule { interval = "6h" }
		}`)}}

	project, err := compile.Load(compile.Input{
		Layers: []string{"svcplan.hcl"},
		Vars:   map[string]string{"bucket": "b2:home"},
		Host:   lang.Host{OS: "linux", Home: "/home/me"},
		FS:     files, // leave FS and Dir out to read the disk
		Dir:    ".",
	})
	if err != nil {
		log.Fatal(err)
	}
	backup := project.Services[0]
	fmt.Println(backup.Execution.Command.Argv, backup.Timeout.Std())

	jobs, err := project.Jobs(compile.Machine{
		Backend:  "systemd",
		Scope:    backends.User,
		StateDir: "/state",
		Runner:   "/usr/bin/svcplan",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(jobs[0].Command, jobs[0].Wakeups.Intervals)
	// Output:
	// [restic -r b2:home backup /home/me/docs] 30m0s
	// [/usr/bin/svcplan run /state/projects/dotfiles/jobs/backup.json] [6h0m0s]
}
