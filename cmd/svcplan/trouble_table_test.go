package main

const (
	daily  = "schedule {\n cron = var.daily\n timezone = \"UTC\"\n}\n"
	weekly = "schedule {\n cron = var.weekly\n timezone = \"UTC\"\n}\n"
	daemon = "schedule { continuous = true }\n"

	// dueNow has the timer fire for a due time that has passed.
	dueNow = "installed demo -240h\nfire svcplan.demo.job.timer\n"
	// hang starts a run that lasts for as long as ~/hang is there.
	hang      = "put hang\nexec svcplan trigger job\neventually exists $HOME/hanging\n"
	runAgain  = "exec svcplan trigger job --wait\n"
	systemctl = "exec systemctl --user "
	reload    = systemctl + "daemon-reload\n"
	jobUnit   = "$UNITS/svcplan.demo.job"
	project   = "$STATE/projects/demo"
	restore   = "put bin/job.sh job.sh\n"

	fixDrift = "svcplan drift --fix"
	doctor   = "svcplan doctor"
	repair   = "svcplan repair"
	trigger  = "svcplan trigger --wait job"
)

// breakages are the ways in which an installation goes wrong.
var breakages = []story{
	// Runs that fail. Their own runner reports them.
	{
		Name: "a run fails", Steps: "put fail\n! " + runAgain,
		Reason: "failed", Why: "exit status 3", Remedy: "svcplan logs job", Alert: "exit",
		Mend: "rm $HOME/fail\n" + runAgain,
	},
	{
		Name: "a run times out", Fields: "timeout = 1", Steps: hang,
		Reason: "failed", Why: "timed out", Remedy: "svcplan logs job", Alert: "timeout",
		Mend: "rm $HOME/hang\neventually svcplan trigger job --wait",
	},
	{
		Name: "the runner is killed", Steps: hang + systemctl + "kill --signal=KILL svcplan.demo.job.service",
		Reason: "failed", Why: "runner", Remedy: "svcplan logs job", Alert: "lost",
		Mend: "rm $HOME/hang\n" + runAgain,
	},
	{
		Name: "a condition calls a program that has vanished", Before: "put bin/online job.sh",
		Fields: `condition { command = "if true; then ~/bin/online; fi" }`,
		Steps:  "rm $HOME/bin/online\n! " + runAgain,
		Reason: "failed", Why: "its condition cannot be checked", Remedy: "svcplan logs job", Alert: "start",
		Mend: "put bin/online job.sh\n" + runAgain,
	},
	{
		Name: "it is paused", Steps: "exec svcplan pause job --reason 'new disk'",
		Reason: "paused", Why: "new disk", Remedy: "svcplan resume job", Paused: true, Silent: true,
	},

	// Runs that do not take place, or do not end.
	{
		Name: "a weekly time passes while the machine is off", Fields: weekly, Steps: dueNow,
		Reason: "missed", Why: "catch_up_window", Remedy: trigger,
	},
	{
		Name: "a shutdown cuts the nightly run short", Fields: daily,
		Steps:  "put hang\n" + dueNow + "eventually exists $HOME/hanging\nreboot\nrm $HOME/hang",
		Reason: "cut_short", Why: "shutdown", Remedy: trigger,
	},
	{
		Name:   "systemctl stops a run",
		Steps:  hang + systemctl + "stop svcplan.demo.job.service\nrm $HOME/hang",
		Reason: "cut_short", Why: "signal", Remedy: trigger,
	},
	{
		Name: "a run hangs", Fields: `success_within = "1h"`,
		Steps:  hang + "installed demo -2h",
		Reason: "no_success", Why: "running since", Remedy: "svcplan restart job",
		Mend: "exec mv $HOME/hang $HOME/hanging\nexec svcplan restart job",
	},
	{
		Name:   "it is always skipped",
		Fields: "success_within = \"1h\"\ncondition { file_not_exists = \"~/busy\" }",
		Steps:  runAgain + "put busy\nexec sh -c 'svcplan trigger job --wait; true'\nshiftruns -2h",
		Reason: "no_success", Why: "skipped .condition", Remedy: "svcplan history job",
		Mend: "rm $HOME/busy\n" + runAgain,
	},
	{
		Name: "it was stopped and forgotten", Fields: daily + `success_within = "26h"`,
		Steps:  runAgain + "exec svcplan stop job\nshiftruns -27h",
		Reason: "no_success", Why: "it is stopped", Remedy: trigger,
	},
	{
		Name: "a watched path cannot be read", Fields: `schedule { watch = "~/inbox" }`,
		Before: "exec sh -c 'cd; mkdir -p far/real; ln -s real far/link; ln -s far/link inbox'",
		Steps:  "exec ln -sfn link $HOME/far/link\nexec svcplan run " + project + "/jobs/job.json",
		Reason: "stuck", Why: "cannot watch", Remedy: trigger,
		Mend: "exec ln -sfn real $HOME/far/link\n" + runAgain,
	},
	{
		Name: "a wake-up is lost", Fields: daily, Steps: "installed demo -72h",
		Reason: "overdue", Why: "did not wake it", Remedy: doctor, Doctor: "job.* due at",
		Mend: "exec sh -c 'svcplan doctor --offline --fix; true'",
	},

	{
		Name: "an apply is left at its prompt", Fields: daily,
		Steps: "put prompt\nexec flock " + project + "/apply.lock " +
			"sh -c 'touch ~/locked; while [ -e ~/prompt ]; do sleep 0.1; done' &\n" +
			"eventually exists $HOME/locked\n" + dueNow,
		Reason: "overdue", Why: "waiting for an apply", Remedy: doctor, Doctor: "Let the apply end",
		Mend: "rm $HOME/prompt\nwait\neventually exists $HOME/ran",
	},

	// The scheduler cannot start the unit.
	{
		Name: "an event stays queued behind an assertion", Before: "put disk",
		Fields: "schedule { trigger = \"mail\" }\nsystemd { unit = { AssertPathExists = \"${host.home}/disk\" } }",
		Steps:  "rm $HOME/disk\nexec svcplan emit mail",
		Reason: "stuck", Why: "no runner", Remedy: doctor, Doctor: "(?i)job.*assert",
		Mend: "put disk\neventually exists $HOME/ran",
	},
	{
		Name: "a required unit fails", Before: "put .config/systemd/user/vpn.service vpn.service",
		Fields: daily + `systemd { unit = { Requires = "vpn.service", After = "vpn.service" } }`,
		Steps:  "put fail\n" + systemctl + "stop vpn.service\n" + dueNow,
		Reason: "cannot_start", Why: "vpn.service", Remedy: doctor, Doctor: "job.*vpn.service",
		Mend: "rm $HOME/fail\n" + runAgain,
	},
	{
		Name:   "a native hook fails",
		Fields: daily + `systemd { service = { ExecStartPre = "/bin/test ! -e ${host.home}/fail" } }`,
		Steps:  "put fail\n" + dueNow,
		Reason: "cannot_start", Why: "ExecStartPre", Remedy: doctor, Doctor: "job.*ExecStartPre",
		Mend: "rm $HOME/fail\n" + runAgain,
	},
	{
		Name: "the unit ends with 226", Before: "put disk/data",
		Fields: daily + `systemd { service = { ReadOnlyPaths = "${host.home}/disk" } }`,
		Steps:  "rm $HOME/disk\n" + dueNow,
		Reason: "cannot_start", Why: "226", Remedy: doctor, Doctor: "job.*226",
		Mend: "put disk/data\n" + runAgain,
	},
	{
		Name: "the state folder is mounted noexec", Fields: daily,
		Steps:  "exec sh -c 'mount --bind $STATE/bin $STATE/bin && mount -o remount,bind,noexec $STATE/bin'\n" + dueNow,
		Reason: "cannot_start", Why: "203", Remedy: doctor, Doctor: "203|noexec", Unheard: true,
		Mend: "exec umount --lazy $STATE/bin\n" + runAgain,
	},
	{
		Name: "a drop-in for all units skips every start", Fields: daily,
		Steps:  "put .config/systemd/user/service.d/x.conf skip.conf\n" + reload + dueNow,
		Reason: "cannot_start", Why: "no such condition", Remedy: doctor, Doctor: "drop-in", Unheard: true,
		Mend: "rm $UNITS/service.d\n" + reload + "exec sh -c 'svcplan doctor --offline --fix; true'",
	},
	{
		Name:   "a native setting shuts the runner out of the state folder",
		Fields: `systemd { service = { ReadOnlyPaths = "${host.home}/.local" } }`, Steps: "exec svcplan trigger job",
		Reason: "stuck", Why: "its runner does not start it", Remedy: doctor, Doctor: "native settings",
		Mend: "exec sed -i /ReadOnlyPaths/d svcplan.hcl\nexec svcplan apply --yes\neventually exists $HOME/ran",
	},

	// What the job needs is gone.
	{
		Name: "its program is gone", Steps: "rm $HOME/bin/job.sh",
		Reason: "cannot_start", Why: "job.sh: not found", Remedy: doctor, Doctor: "job.sh", Mend: restore,
	},
	{
		Name: "its program is gone and a run fails", Fields: daily,
		Steps:  "rm $HOME/bin/job.sh\neventually exists $HOME/told\nchecked demo\n! " + runAgain,
		Reason: "cannot_start", Why: "job.sh", Remedy: doctor, Doctor: "job.sh", Mend: restore + runAgain,
	},
	{
		Name: "its program is not executable", Steps: "chmod 644 $HOME/bin/job.sh",
		Reason: "cannot_start", Why: "not executable", Remedy: doctor, Doctor: "job.sh",
		Mend: "chmod 755 $HOME/bin/job.sh",
	},
	{
		Name: "the script of a shell command is gone", Command: `"date; ~/bin/job.sh --all >/dev/null"`,
		Steps:  "rm $HOME/bin/job.sh",
		Reason: "cannot_start", Why: "job.sh: not found", Remedy: doctor, Doctor: "job.sh", Mend: restore,
	},
	{
		Name: "the script of an interpreter is gone", Command: `["sh", "bin/job.sh"]`,
		Steps:  "rm $HOME/bin/job.sh",
		Reason: "cannot_start", Why: "its script .*job.sh is gone", Remedy: doctor, Doctor: "job.sh", Mend: restore,
	},
	{
		Name: "the program of its condition is gone", Before: "put bin/online job.sh",
		Fields: `condition { command = ["~/bin/online"] }`, Steps: "rm $HOME/bin/online",
		Reason: "cannot_start", Why: "condition", Remedy: doctor, Doctor: "online", Mend: "put bin/online job.sh",
	},
	{
		Name: "its working folder is gone", Before: "put data/file", Fields: `working_dir = "~/data"`,
		Steps:  "rm $HOME/data",
		Reason: "cannot_start", Why: "working folder", Remedy: doctor, Doctor: "data", Mend: "put data/file",
	},
	{
		Name: "its env file is gone", Before: "put job.env", Fields: `env_file = "~/job.env"`,
		Steps:  "rm $HOME/job.env",
		Reason: "cannot_start", Why: "env_file", Remedy: doctor, Doctor: "job.env", Mend: "put job.env",
	},
	{
		Name: "the file of a secret is gone", Before: "put key", Fields: `secret "KEY" { from_file = "~/key" }`,
		Steps:  "rm $HOME/key",
		Reason: "cannot_start", Why: "secret KEY", Remedy: doctor, Doctor: "KEY", Mend: "put key",
	},

	// Drift.
	{
		Name: "the timer is disabled now", Fields: daily, Steps: systemctl + "disable --now svcplan.demo.job.timer",
		Reason: "drift", Why: "disabled", Remedy: fixDrift,
	},
	{
		Name: "the timer is disabled for the next boot", Fields: daily,
		Steps:  systemctl + "disable svcplan.demo.job.timer",
		Reason: "drift", Why: "disabled", Remedy: fixDrift,
	},
	{
		Name: "the timer is stopped and due times pass", Fields: "schedule { interval = 1 }",
		Steps:  systemctl + "stop svcplan.demo.job.timer\neventually sh -c 'svcplan status | grep -q overdue'",
		Reason: "drift", Why: "stopped", Remedy: fixDrift,
	},
	{
		Name: "the timer is deleted", Fields: daily, Steps: "rm " + jobUnit + ".timer",
		Reason: "drift", Why: "missing", Remedy: fixDrift,
	},
	{
		Name: "the service unit is deleted", Steps: "rm " + jobUnit + ".service",
		Reason: "drift", Why: "missing", Remedy: fixDrift,
	},
	{
		Name: "the unit is masked", Fields: daily,
		Steps:  "exec ln -sf /dev/null " + jobUnit + ".service\n" + reload,
		Reason: "drift", Why: "masked", Remedy: fixDrift,
	},
	{
		Name: "the unit is edited", Steps: "exec sh -c 'echo Nice=5 >>" + jobUnit + ".service'",
		Reason: "drift", Why: "edited", Remedy: fixDrift,
	},
	{
		Name: "a drop-in has the unit end with 203", Fields: daily,
		Steps:  "put .config/systemd/user/svcplan.demo.job.service.d/x.conf nothing.conf\n" + reload + dueNow,
		Reason: "drift", Why: "203.*drop-in", Remedy: fixDrift,
		Mend: "exec " + fixDrift + "\neventually exists $HOME/ran",
	},
	{
		Name: "the job file is deleted", Steps: "rm " + project + "/jobs/job.json",
		Reason: "drift", Why: "job file is gone", Remedy: fixDrift,
	},
	{
		Name: "the job file is corrupt", Steps: "cp garbage " + project + "/jobs/job.json",
		Reason: "drift", Why: "corrupt", Remedy: fixDrift,
	},
	{
		Name: "a captured secret is deleted", Fields: `secret "KEY" { from_env = "DAILY" }`,
		Steps:  "rm " + project + "/secrets/job/KEY",
		Reason: "drift", Why: "secret is missing", Remedy: fixDrift,
	},

	{
		Name: "a stray unit has the project's name", Service: "stray",
		Steps:  "put .config/systemd/user/svcplan.demo.stray.service vpn.service",
		Reason: "drift", Why: "no manifest has it", Remedy: fixDrift,
	},

	// The whole project. Its two services share a target, which hears once.
	{
		Name: "the index is deleted", Steps: "rm " + project + "/index.json",
		Reason: "drift", Why: "index", Remedy: fixDrift,
	},
	{
		Name: "the manifest is deleted", Steps: "rm " + project + "/manifest.json",
		Reason: "drift", Why: "manifest is gone", Remedy: repair,
	},
	{
		Name: "the manifest is corrupt", Steps: "cp garbage " + project + "/manifest.json",
		Reason: "unreadable", Why: "manifest.json", Remedy: repair,
	},
	{
		Name:   "the record of runs is corrupt",
		Steps:  "exec sh -c 'cp garbage $STATE/new; rm -f $STATE/runs.db-*; mv $STATE/new $STATE/runs.db'",
		Reason: "unreadable", Remedy: repair,
	},
	{
		Name: "an apply is killed",
		Steps: "exec sh -c 'svcplan apply --yes -f svcplan.hcl -f sick.hcl & " +
			"until [ -e ~/sick ]; do sleep 0.1; done; kill -9 $!'",
		Reason: "interrupted_apply", Why: "interrupted", Remedy: repair,
	},
	{
		Name: "the runner is deleted", Steps: "rm $STATE/bin/svcplan",
		Reason: "drift", Why: "runner is missing", Remedy: fixDrift, Unheard: true,
	},
	{
		Name: "the state folder is deleted", Steps: systemctl + "stop svcplan.demo._queue.*\nrm $STATE",
		Reason: "drift", Why: "lost its project", Remedy: "svcplan apply", Unheard: true,
		Mend: "exec svcplan apply --yes --adopt",
	},
	{
		Name: "the timer of the check is stopped", Steps: systemctl + "stop svcplan.demo._queue.timer",
		Reason: "drift", Why: "_queue.timer", Remedy: fixDrift, Unheard: true,
	},
	{
		Name: "the manager is out of reach", Fields: daily,
		Steps: "cd $XDG_RUNTIME_DIR\nexec sh -c 'mkdir away; mv systemd/private away; [ ! -e bus ] || mv bus away'\n" +
			"status 2 svcplan drift",
		Reason: "scheduler_down", Why: "not reachable", Remedy: doctor, Doctor: "scheduler",
		Mend: "exec mv away/private systemd",
	},

	// Daemons.
	{
		Name: "systemctl stops a daemon", Before: "put hang", Fields: daemon,
		Steps:  systemctl + "stop svcplan.demo.job.service",
		Reason: "down", Why: "no runner", Remedy: "svcplan start job",
	},
	{
		Name: "a daemon is unhealthy", Before: "put hang",
		Fields: daemon + "health {\n command = \"test ! -e ~/ill\"\n interval = 1\n on_unhealthy = \"log\"\n}",
		Steps:  "put ill",
		Reason: "unhealthy", Why: "health check", Remedy: "svcplan restart job",
		Mend: "rm $HOME/ill\nexec svcplan restart job",
	},
	{
		Name: "a daemon keeps exiting with 0", Before: "put hang",
		Fields: "schedule {\n continuous = true\n restart_delay = \"50ms\"\n}", Steps: "rm $HOME/hang",
		Reason: "down", Why: "foreground", Remedy: "svcplan logs job",
		Mend: "put hang\nexec svcplan restart job",
	},
	{
		Name: "a daemon has waited for years", Before: "put hang", Fields: daemon,
		Steps: `exec sed -i -E 's/"up","changed":"[0-9]+/"waiting","changed":"2001/' ` +
			project + "/run/job/daemon.json",
		Reason: "down", Why: "not started since 2001", Remedy: "svcplan queue", Mend: "exec svcplan restart job",
	},
	{
		Name: "a daemon gives up", Before: "put hang", Fields: daemon + `lifecycle { restart = "never" }`,
		Steps:  "put fail\nrm $HOME/hang",
		Reason: "failed", Why: "exit status 3", Remedy: "svcplan start job", Alert: "exit",
		Mend: "put hang\nexec svcplan start job", Silent: true, // its recovery takes a minute
	},
}

// healthy are the stories that look like trouble, and are none.
var healthy = []story{
	{Name: "a job runs every second", Fields: "schedule { interval = 1 }", Steps: "eventually exists $HOME/ran"},
	{Name: "a job has yet to run", Fields: daily + `success_within = "26h"`},
	{
		Name: "a laptop sleeps through the nightly time", Fields: daily,
		// The first check after it wakes is ahead of the job's own timer.
		Steps: "exec svcplan apply --yes --var check=3600\ninstalled demo -72h\n" +
			"put .local/state/svcplan/projects/demo/wake/_check\n" +
			"eventually grep troubled " + project + "/run/_queue/findings.json\n" +
			"fire svcplan.demo.job.timer\neventually exists $HOME/ran\nexec svcplan apply --yes",
	},
	{
		Name:   "a laptop sleeps through a time that is not persistent",
		Fields: "schedule {\n cron = var.weekly\n timezone = \"UTC\"\n persistent = false\n}",
		Steps: "installed demo -240h\nexec $STATE/bin/svcplan run " + project + "/jobs/job.json\n" +
			"exec svcplan history job\nstdout missed",
	},
	{
		Name:   "the machine was off at a time that is not persistent",
		Fields: "schedule {\n cron = var.weekly\n timezone = \"UTC\"\n persistent = false\n}",
		Steps:  "installed demo -240h",
	},
	{Name: "the machine reboots", Before: "put hang", Fields: daemon, Steps: "reboot"},
	{
		Name: "a condition does not hold", Fields: daily + `condition { command = "command -v no-such-program" }`,
		Steps: dueNow + "eventually sh -c 'svcplan history job | grep -q condition'",
	},
	{
		Name: "a native condition does not hold", Before: "put disk",
		Fields: daily + `systemd { unit = { ConditionPathExists = "${host.home}/disk" } }`,
		Steps:  "rm $HOME/disk\n" + dueNow,
	},
	{
		Name: "the disk with its script is unplugged", Before: "put usb/backup job.sh", Command: `["~/usb/backup"]`,
		Fields: "working_dir = \"~/usb\"\ncondition { file_exists = \"~/usb/backup\" }",
		Steps:  "rm $HOME/usb",
	},
	{
		Name:    "a script makes what it runs",
		Command: `"cp ~/bin/job.sh ~/copy && ~/copy && rm ~/copy"`, Steps: runAgain,
	},
	{
		Name: "a long run overlaps its due times", Before: "put hang", Fields: "schedule { interval = 1 }",
		Steps: "eventually sh -c 'svcplan history job | grep -q overlap'",
	},
	{Name: "svcplan stops a run", Fields: daily, Steps: hang + "exec svcplan stop job\nexec svcplan start job"},
	{
		Name: "the next run replaces one", Before: "put hang",
		Fields: "schedule { interval = 1 }\nconcurrency { if_running = \"kill\" }",
		Steps:  "eventually sh -c 'svcplan history job | grep -q cancelled'",
	},
	{
		Name: "a daemon waits for its condition", Fields: daemon + `condition { file_exists = "~/disk" }`,
		Steps: "exec svcplan status\nstdout 'it cannot start yet .condition.'",
	},
	{Name: "a daemon is stopped on purpose", Before: "put hang", Fields: daemon, Steps: "exec svcplan stop job"},
	{
		Name: "a service is disabled", Fields: daily + "enabled = false\nsuccess_within = 1",
		Steps: "rm $HOME/bin/job.sh\ninstalled demo -72h",
	},
	{
		Name: "applies come and go", Before: "put hang", Fields: daemon,
		Steps: "exec svcplan apply --yes --var check=2\nexec svcplan rollback --yes\n" +
			"exec svcplan add --name extra --project demo --oneshot --exec true\nexec svcplan remove extra",
	},
}
