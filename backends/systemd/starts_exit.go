package systemd

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// setupStep is something that systemd does to a new process before it executes the program.
type setupStep struct {
	name, what string
	// mend names the settings at fault, if the name does not.
	mend string
}

// setupSteps are keyed by the exit status that tells of their failure; see systemd.exec(5).
var setupSteps = map[int64]setupStep{
	200: {"CHDIR", "enter the working folder", "WorkingDirectory"},
	201: {"NICE", "set the priority", "`limits.nice`"},
	202: {"FDS", "set up the file descriptors", ""},
	204: {"MEMORY", "get memory", "`limits.memory`"},
	205: {"LIMITS", "set the resource limits", "the Limit directives"},
	206: {"OOM_ADJUST", "set the OOM score", "OOMScoreAdjust"},
	207: {"SIGNAL_MASK", "set the signal mask", ""},
	208: {"STDIN", "set up standard input", "StandardInput"},
	209: {"STDOUT", "set up standard output", "StandardOutput"},
	210: {"CHROOT", "change the root folder", "RootDirectory"},
	211: {"IOPRIO", "set the I/O priority", "IOSchedulingClass"},
	212: {"TIMERSLACK", "set the timer slack", "TimerSlackNSec"},
	213: {"SECUREBITS", "set the secure bits", "SecureBits"},
	214: {"SETSCHEDULER", "set the scheduling policy", "CPUSchedulingPolicy"},
	215: {"CPUAFFINITY", "set the CPU affinity", "CPUAffinity"},
	216: {"GROUP", "find or take on the group", "Group and SupplementaryGroups"},
	217: {"USER", "find the user, or set up the user namespace", "`sandbox`, PrivateUsers and User"},
	218: {"CAPABILITIES", "set the capabilities", "the directives that grant or drop capabilities"},
	219: {"CGROUP", "set up the control group", "Slice and `limits`"},
	220: {"SETSID", "begin a session", ""},
	221: {"CONFIRM", "get the start confirmed at the console", ""},
	222: {"STDERR", "set up standard error", "StandardError"},
	224: {"PAM", "open the PAM session", "PAMName"},
	225: {"NETWORK", "set up the network namespace", "PrivateNetwork and NetworkNamespacePath"},
	226: {"NAMESPACE", "set up the sandbox", "`sandbox` and the paths that native directives name"},
	227: {"NO_NEW_PRIVILEGES", "forbid new privileges", "`sandbox` and NoNewPrivileges"},
	228: {"SECCOMP", "set the system call filter", "SystemCallFilter"},
	229: {"SELINUX_CONTEXT", "set the SELinux context", "SELinuxContext"},
	230: {"PERSONALITY", "set the personality", "Personality"},
	231: {"APPARMOR", "take on the AppArmor profile", "AppArmorProfile"},
	232: {"ADDRESS_FAMILIES", "restrict the address families", "RestrictAddressFamilies"},
	233: {"RUNTIME_DIRECTORY", "make the runtime folder", "RuntimeDirectory"},
	234: {"MAKE_STARTER", "make the process a bus starter", ""},
	235: {"CHOWN", "change a socket's owner", ""},
	236: {"SMACK_PROCESS_LABEL", "set the SMACK label", "SmackProcessLabel"},
	237: {"KEYRING", "set up the keyring", "KeyringMode"},
	238: {"STATE_DIRECTORY", "make the unit's state folder", "StateDirectory"},
	239: {"CACHE_DIRECTORY", "make the cache folder", "CacheDirectory"},
	240: {"LOGS_DIRECTORY", "make the logs folder", "LogsDirectory"},
	241: {"CONFIGURATION_DIRECTORY", "make the configuration folder", "ConfigurationDirectory"},
	242: {"NUMA_POLICY", "set the NUMA policy", "NUMAPolicy"},
	243: {"CREDENTIALS", "load the credentials", "the files that the Credential directives name"},
	244: {"BPF", "apply the BPF restrictions", "RestrictFileSystems"},
	245: {"KSM", "turn on the merging of pages", "MemoryKSM"},
}

// How a process ended, as ExecMainCode has it.
const (
	codeExited = 1
	codeKilled = 2
	codeDumped = 3
)

const (
	statusExec = 203
	// A shell or the dynamic loader ends so when it cannot start a program. The runner never does.
	statusNotExecutable, statusNotFound = 126, 127
	sigSYS                              = 31

	mendNative = "check the service's `systemd` block"
)

// processFailure explains a start that met its conditions, and failed all the same.
func processFailure(unit record) (none backends.StartFailure) {
	result := unit["Result"]
	switch {
	case result == "start-limit-hit":
		return failed("systemd refused a start that came too soon after others (start-limit-hit)",
			"take the StartLimit directives out, and run `systemctl reset-failed` on the unit")
	case unit.number("ExecMainStartTimestampMonotonic") != 0:
		return mainFailure(unit)
	case result == "success":
		return none
	case result == "resources":
		return failed("systemd lacked something for the start, such as an EnvironmentFile (resources)", mendNative)
	}
	return hookFailure(unit)
}

func mainFailure(unit record) (none backends.StartFailure) {
	code, status := unit.number("ExecMainCode"), unit.number("ExecMainStatus")
	switch {
	case code == codeExited:
		return setupFailure(programOf(unit), status)
	case (code == codeKilled || code == codeDumped) && status == sigSYS:
		return failed("the system call filter killed the runner (SIGSYS)", "allow more in SystemCallFilter")
	}
	return none
}

func programOf(unit record) string {
	if started := commandsIn(unit["ExecStart"]); len(started) > 0 {
		return started[0].program
	}
	return "the runner"
}

// setupFailure explains an exit status that is systemd's and not the program's.
func setupFailure(program string, status int64) (none backends.StartFailure) {
	const mendProgram = "see that the file is executable, and that no noexec mount or native setting is in the way"
	switch status {
	case statusExec:
		return failed("systemd could not execute "+program+" (203/EXEC)", mendProgram)
	case statusNotExecutable, statusNotFound:
		return failed(fmt.Sprintf("%s lacks a program or a library (status %d)", program, status), mendProgram)
	}
	step, known := setupSteps[status]
	if !known {
		return none
	}
	failure := failed(fmt.Sprintf("systemd could not %s (%d/%s)", step.what, status, step.name), mendNative)
	if step.mend != "" {
		failure.Remedy = "check " + step.mend
	}
	return failure
}

// hookFailure explains the failure of a command that comes before the runner.
func hookFailure(unit record) backends.StartFailure {
	const mend = "mend that command, or take it out"
	var present []string
	for _, hook := range []string{"ExecCondition", "ExecStartPre"} {
		commands := commandsIn(unit[hook])
		if len(commands) > 0 {
			present = append(present, hook)
		}
		for _, c := range commands {
			if !c.failed {
				continue
			}
			if failure := setupFailure(c.program, c.status); failure.Reason != "" && c.code == "exited" {
				return failure
			}
			outcome := fmt.Sprintf("exited with status %d", c.status)
			if c.code != "exited" {
				outcome = fmt.Sprintf("was killed by signal %d (%s)", c.status, unit["Result"])
			}
			return failed(fmt.Sprintf("its %s command %s %s", hook, c.program, outcome), mend)
		}
	}
	// A reload has made the manager forget which one it was.
	hook := cmp.Or(strings.Join(present, " or "), "ExecStartPre")
	return failed(fmt.Sprintf("its %s command failed (%s)", hook, unit["Result"]), mend)
}

// shownCommand is one value of an Exec property. Its arguments are left out, since they may be secret.
type shownCommand struct {
	program, code string
	status        int64
	failed        bool
}

var commandShape = regexp.MustCompile(
	`(?m)^\{ path=(.*?) ; argv\[\]=.* ; ignore_errors=(\w+) ; .* ; code=(\S+) ; status=(\d+)\S* \}$`)

func commandsIn(property string) (commands []shownCommand) {
	for _, match := range commandShape.FindAllStringSubmatch(property, -1) {
		status, _ := strconv.ParseInt(match[4], 10, 64)
		commands = append(commands, shownCommand{
			program: match[1], code: match[3], status: status, failed: status != 0 && match[2] == "no",
		})
	}
	return commands
}
