package systemd

import (
	"slices"
	"strings"
	"sync"
)

// misleadingGroup is directives that do less than their names suggest, because
// systemd's process is the runner and not the job.
type misleadingGroup struct {
	// effect follows the directive's name in a warning.
	effect string
	names  string
	// harmless, if set, recognises a value that asks for what svcplan does anyway.
	harmless func(value string) bool
}

func is(values ...string) func(string) bool {
	return func(value string) bool { return slices.Contains(values, value) }
}

// isRoomy recognises a limit of 2G or more.
var isRoomy = matching("", `(infinity|\d+[TPE]|`+twoOrMore+`(G|\d{3}M|\d{6}K|\d{9}))(:.*)?`).accepts

const (
	twoOrMore  = `([2-9]|\d\d+)`
	eachWakeup = "runs each time that the runner is woken, whether or not a run is due, and not for each run"
	obsolete   = "is for cgroup v1, which current systemd has dropped; use "
)

var misleadingInUnit = []misleadingGroup{
	{effect: "has systemd stop the runner as soon as it has started; leave it out",
		names: "StopWhenUnneeded", harmless: isFalse},
	{effect: "follows the runner's exit, and not each run; use `notify`",
		names: "OnFailure OnSuccess FailureAction SuccessAction", harmless: is("none")},
	{effect: "counts wake-ups of the runner, and not runs; use `lifecycle.max_restarts` or `circuit_breaker`",
		names: "StartLimitIntervalSec StartLimitInterval StartLimitBurst StartLimitAction", harmless: is("0", "none")},
	{effect: "limits the wait for the runner to start, and not the run; use `timeout`",
		names: "JobTimeoutSec JobRunningTimeoutSec JobTimeoutAction", harmless: is("0", "infinity", "none")},
}

var misleadingInTimer = []misleadingGroup{
	{effect: "only wakes the runner; the job runs when its `schedule` is due",
		names: `OnCalendar OnActiveSec OnBootSec OnStartupSec OnUnitActiveSec OnUnitInactiveSec
			OnClockChange OnTimezoneChange`},
	{effect: "only decides whether the runner is woken; use `schedule.persistent`", names: "Persistent"},
	{effect: "concerns only the wake-up, and a late one can count as a missed run; use `schedule.jitter`",
		names: "RandomizedDelaySec RandomizedOffsetSec FixedRandomDelay", harmless: isFalse},
	{effect: "concerns only the wake-up; use `concurrency.if_running`", names: "DeferReactivation"},
}

var misleadingInService = []misleadingGroup{
	{effect: "reaches the runner but not the job; use `env` or `env_file`", names: "Environment EnvironmentFile"},
	{effect: "sets variables of the runner but not of the job; use `env`",
		names: "SetLoginEnvironment MemoryPressureWatch CPUPressureWatch IOPressureWatch " +
			"MemoryPressureThresholdSec CPUPressureThresholdSec IOPressureThresholdSec"},
	{effect: "reaches the runner but not the job; use `working_dir`", names: "WorkingDirectory"},
	{effect: "reaches the runner but not the job; use `path`", names: "ExecSearchPath"},
	{effect: "takes only the runner's own messages; the job's output goes to `svcplan logs`",
		names: "StandardOutput StandardError"},
	{effect: "applies to the journal, which has the job's output only with `settings.journal`; see `svcplan logs`",
		names: `SyslogIdentifier SyslogFacility SyslogLevel SyslogLevelPrefix LogLevelMax LogRateLimitIntervalSec
			LogRateLimitBurst LogExtraFields LogFilterPatterns`},
	{effect: "reaches the runner but not the job, which has no input and no terminal; redirect in `command`",
		names: `StandardInput StandardInputText StandardInputData TTYPath TTYReset TTYVHangup TTYVTDisallocate
			TTYRows TTYColumns`, harmless: is("null")},
	{effect: "concerns descriptors that the runner gets and the job does not; open them in `command`",
		names: `Sockets OpenFile NonBlocking FileDescriptorStoreMax FileDescriptorStorePreserve
			USBFunctionDescriptors USBFunctionStrings`},
	{effect: "opens no session for the job; use `env` and the Limit directives for what PAM would set",
		names: "PAMName"},
	{effect: "does not reach the job, which SIGPIPE ends; begin `command` with `trap '' PIPE`",
		names: "IgnoreSIGPIPE", harmless: isFalse},
	{effect: "takes the scheduling policy and a negative nice from the job, which the runner forks; leave it out",
		names: "CPUSchedulingResetOnFork", harmless: isFalse},

	{effect: "is about how systemd stops the runner, which stops the job itself; use `lifecycle.stop_signal`",
		names: "KillSignal RestartKillSignal FinalKillSignal SendSIGHUP SendSIGKILL"},
	{effect: "has systemd signal the job before the runner can; use `lifecycle.stop_signal`",
		names: "KillMode", harmless: is("mixed", "process", "none")},
	{effect: "limits the runner's stop, and not the job's; use `lifecycle.stop_timeout`",
		names: "TimeoutStopSec TimeoutAbortSec TimeoutStopFailureMode"},
	{effect: "times the runner, and not each run; use `timeout`, or `lifecycle.start_timeout` for a daemon",
		names: "TimeoutSec TimeoutStartSec TimeoutStartFailureMode", harmless: is("0", "infinity")},
	{effect: "limits the life of the runner, and not of a run; use `timeout`",
		names: "RuntimeMaxSec RuntimeRandomizedExtraSec", harmless: is("infinity")},
	{effect: "expects signs of life from the runner, which sends none and is killed; use `health`",
		names: "WatchdogSec WatchdogSignal", harmless: is("0", "infinity")},
	{effect: "does not let the job report to systemd; use `health`",
		names: "NotifyAccess BusName", harmless: is("main", "none")},
	{effect: "does not apply: the runner is the main process; keep `command` in the foreground",
		names: "PIDFile GuessMainPID ExitType"},
	{effect: "judges the runner's exit status, and not the job's; have `command` exit with 0",
		names: "SuccessExitStatus"},
	{effect: "is about restarts of the runner, and not of the job; use `restart_policy` or `lifecycle`",
		names: `RestartSec RestartSteps RestartMaxDelaySec RestartMode RestartPreventExitStatus
			RestartForceExitStatus StartLimitInterval StartLimitBurst StartLimitAction`},
	{effect: "follows the runner's exit, and not each run; use `notify`", names: "FailureAction", harmless: is("none")},
	{effect: "ends the runner with the job, so the run is lost; use `limits.memory`",
		names: "OOMPolicy", harmless: is("continue")},

	{effect: eachWakeup + "; use `condition.command`", names: "ExecCondition"},
	{effect: eachWakeup + "; use `stage` blocks", names: "ExecStartPre ExecStartPost"},
	{effect: eachWakeup + "; use `stage` blocks, `notify` or `lifecycle.stop_signal`", names: "ExecStop ExecStopPost"},
	{effect: "has the runner as its $MAINPID, and not the job; use `svcplan restart`",
		names:    "ExecReload ExecReloadPost",
		harmless: func(command string) bool { return !strings.Contains(command, "MAINPID") }},
	{effect: "would go to the runner, and not to the job; use `svcplan restart`", names: "ReloadSignal"},

	{effect: "also hides svcplan and its state folder from the runner; use `sandbox`",
		names: "RootDirectory RootImage RootMStack"},
	{effect: "also confines the runner, which must write to its state folder and start the job; " +
		"allow that, or use `sandbox`", names: "SELinuxContext AppArmorProfile SmackProcessLabel"},
	{effect: "hides the job from other runners, which then cannot end what a crash leaves; use `sandbox`",
		names: "PrivatePIDs", harmless: isFalse},
	{effect: "also hides the id of the boot from the runner, which may then miss a restart of the machine; " +
		"use ProtectProc alone", names: "ProcSubset", harmless: is("all")},
	{effect: "also binds the runner, which cannot start with less than about 2G of address space; use `limits.memory`",
		names: "LimitAS", harmless: isRoomy},
	{effect: "also binds the runner, whose logs and history may grow beyond it; put `ulimit -f` in `command`",
		names: "LimitFSIZE", harmless: isRoomy},

	{effect: obsolete + "CPUWeight", names: "CPUShares StartupCPUShares"},
	{effect: obsolete + "`limits.memory`", names: "MemoryLimit"},
	{effect: obsolete + "the directives that begin with IO",
		names: `BlockIOAccounting BlockIOWeight StartupBlockIOWeight BlockIODeviceWeight BlockIOReadBandwidth
			BlockIOWriteBandwidth`},
}

// misleadingDirectives is keyed by SECTION.NAME.
var misleadingDirectives = sync.OnceValue(func() map[string]misleadingGroup {
	byKey := map[string]misleadingGroup{}
	for section, groups := range map[string][]misleadingGroup{
		unitSection: misleadingInUnit, serviceSection: misleadingInService, timerSection: misleadingInTimer,
	} {
		for _, group := range groups {
			for name := range strings.FieldsSeq(group.names) {
				byKey[section+"."+name] = group
			}
		}
	}
	return byKey
})

// misleading says what a directive does in place of what it seems to, or returns "".
func misleading(section, name string, values []string) string {
	group := misleadingDirectives()[section+"."+name]
	matters := func(value string) bool { return group.harmless == nil || !group.harmless(strings.TrimSpace(value)) }
	if slices.ContainsFunc(values, matters) {
		return group.effect
	}
	return ""
}
