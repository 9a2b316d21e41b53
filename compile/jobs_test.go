package compile

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
)

var userMachine = Machine{Backend: "systemd", Scope: backends.User, StateDir: "/state", Runner: "/state/bin/svcplan"}

func jobsOf(t *testing.T, in Input, m Machine) (jobs map[string]backends.Job, files map[string]*job.File) {
	t.Helper()
	all, err := mustLoad(t, in).Jobs(m)
	if err != nil {
		t.Fatal(err)
	}
	jobs, files = map[string]backends.Job{}, map[string]*job.File{}
	for _, j := range all {
		jobs[j.Service] = j.Job
		if j.File != nil {
			if files[j.Service], err = job.Decode(j.Service, j.File); err != nil {
				t.Fatal(err)
			}
		}
	}
	return jobs, files
}

const scheduled = `
	service "s" {
	  command = "x"
	  schedule {
	    interval       = "1h"
	    run_on_startup = true
	  }
	  schedule { after_success = "5m" }
	  schedule {
	    cron     = "30 2 1 jan mon"
	    timezone = "Europe/Berlin"
	  }
	}`

func TestWakeups(t *testing.T) {
	jobs, _ := jobsOf(t, hcl(scheduled), userMachine)
	want := backends.Wakeups{
		Calendars: []backends.Calendar{{
			Minutes: []int{30}, Hours: []int{2}, Days: []int{1}, Months: []int{1}, Weekdays: []int{1},
			EitherDay: true, FixedTime: true, Zone: "Europe/Berlin",
		}},
		Intervals:    []time.Duration{time.Hour},
		AfterRun:     []time.Duration{5 * time.Minute},
		AfterStartup: []time.Duration{0},
		CatchUp:      true,
	}
	if diff := cmp.Diff(want, jobs["s"].Wakeups); diff != "" {
		t.Error(diff)
	}

	jobs, files := jobsOf(t, hcl(scheduled+"\nsettings { timers = false }"), userMachine)
	if diff := cmp.Diff(backends.Wakeups{}, jobs["s"].Wakeups); diff != "" || !files["s"].TimersOff {
		t.Error("with timers off:", diff)
	}
}

func TestDaemonsStartAfterThoseBehindTheirJobs(t *testing.T) {
	jobs, _ := jobsOf(t, hcl(`
		service "db" {
		  command = "x"
		  schedule { continuous = true }
		}
		service "migrate" {
		  command  = "x"
		  requires = "db"
		}
		service "web" {
		  command  = "x"
		  requires = "migrate"
		  schedule { continuous = true }
		}`), userMachine)
	if web := jobs["web"]; !web.KeepAlive || !slices.Equal(web.After, []string{"db"}) {
		t.Errorf("web is %+v", web)
	}
}

func TestUserNeedsSystemScopeAndHasItsOwnHome(t *testing.T) {
	in := hcl(`service "s" {
	  user    = "www"
	  command = ["~/run"]
	  sandbox { writable = "~/data" }
	}`)
	_, err := mustLoad(t, in).Jobs(userMachine)
	if err == nil || !strings.Contains(err.Error(), "a.hcl:2:14: user is for system scope") {
		t.Errorf("in user scope: %v", err)
	}
	homeOf := func(user string) string { return "/srv/" + user }
	jobs, files := jobsOf(t, in, Machine{Scope: backends.System, StateDir: "/state", HomeOf: homeOf})
	f := files["s"]
	got := slices.Concat(
		[]string{f.Service.WorkingDir, f.Path[0]}, f.Service.Execution.Command.Argv, jobs["s"].Sandbox.Writable,
	)
	want := []string{"/srv/www", "/srv/www/.local/bin", "/srv/www/run", "/srv/www/data", "/state"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestWindowsPaths(t *testing.T) {
	in := hcl(`
		project = "p"
		service "s" {
		  command = ["~/bin/x.exe"]
		  path    = "D:\\tools"
		}`)
	in.Host = lang.Host{OS: "windows", Home: `C:\Users\me`}
	jobs, files := jobsOf(t, in, Machine{Scope: backends.User, StateDir: `C:\state`})
	f := files["s"]
	got := slices.Concat[[]string](f.Service.Execution.Command.Argv, f.Service.Shell, f.Path[:2], jobs["s"].Command[2:])
	want := []string{
		`C:\Users\me\bin\x.exe`,
		"cmd.exe", "/d", "/s", "/c",
		`D:\tools`, `C:\Users\me\.local\bin`,
		`C:\state\projects\p\jobs\s.json`,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAProjectChecksItselfOnlyIfItCanTellSomebody(t *testing.T) {
	const notified = `service "a" {
		command = "x"
		notify { command = "y" }
	}`
	for config, want := range map[string][]time.Duration{
		`service "a" { command = "x" }`: nil,
		notified:                        {time.Hour},
		notified + "\nsettings { check_interval = \"5m\" }":                           {5 * time.Minute},
		notified + "\nsettings { check_interval = 0 }":                                nil,
		`service "a" { command = "x" }` + "\nsettings { metrics_file = \"/a.prom\" }": {time.Hour},
	} {
		jobs, err := mustLoad(t, hcl(config)).Jobs(Machine{})
		if err != nil {
			t.Fatal(err)
		}
		if got := jobs[len(jobs)-1].Wakeups.Intervals; !slices.Equal(got, want) {
			t.Errorf("%s\nchecks every %v, want %v", config, got, want)
		}
	}
}

func TestACheckIntervalThatTellsNobodyDrawsAWarning(t *testing.T) {
	p := mustLoad(t, hcl("settings { check_interval = 900 }\nservice \"a\" { command = \"x\" }"))
	if len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0].Summary, "check_interval does nothing") {
		t.Errorf("the warnings are %v", p.Warnings)
	}
}
