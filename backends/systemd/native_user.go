package systemd

import (
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/capability"
)

// The runner of a job with a user is root, and switches to that user for each command.
// This file has the unit prepare what that user needs, and leave the runner able to switch.

var (
	hooks = strings.Fields("ExecCondition ExecStartPre ExecStartPost ExecReload ExecReloadPost ExecStop ExecStopPost")
	// ownedByUser are the directives that make something for the unit's user.
	ownedByUser = strings.Fields(`RuntimeDirectory StateDirectory CacheDirectory LogsDirectory SetCredential
		SetCredentialEncrypted LoadCredential LoadCredentialEncrypted ImportCredential KeyringMode UtmpIdentifier`)
	// switchesForUser are the directives that, if on, act on the unit's user.
	switchesForUser = strings.Fields("PrivateUsers RemoveIPC Delegate")
)

// callsToSwitchUser are what a SystemCallFilter must let the runner call. The job gains
// nothing by them, since it lacks the capabilities that they need.
const callsToSwitchUser = "@setuid capget capset prctl"

func switchesUser(job backends.Job) bool {
	return job.User != "" && job.User != "root" && job.User != "0"
}

// namesUser reports whether the unit has User=. Most have not, because systemd then fails
// a missing account before the runner can record that and notify.
func namesUser(job backends.Job) bool {
	service := directives(job.Native.SystemdService)
	isSet := func(name string) bool { return len(service.lines(name)) > 0 }
	needsUser := slices.ContainsFunc(slices.Concat(hooks, ownedByUser), isSet) ||
		slices.ContainsFunc(switchesForUser, service.isOn)
	return needsUser && switchesUser(job) && fitsOnLine(job.User)
}

// start writes the command that starts the runner.
func (f *unitFile) start(job backends.Job, runner []string) {
	if !namesUser(job) {
		f.set("ExecStart", commandLine(runner))
		return
	}
	f.set("User", literal(job.User))
	f.set("ExecStart", "!"+commandLine(runner)) // all is prepared for the user, but the runner stays root
}

// nativeService writes the job's own directives, and what the runner needs beside them.
func (f *unitFile) nativeService(job backends.Job) {
	service := directives(maps.Clone(job.Native.SystemdService))
	if switchesUser(job) {
		delete(service, "SecureBits") // the runner sets them for the job; noroot would leave it powerless
	}
	f.native(service)

	filter := filterOf(service)
	if !filter.allowsSockets() {
		f.set("NotifyAccess", "none") // the filter would kill a runner that reported its status
	}
	if !filter.allows("@privileged", "@chown", "fchown") && service.last("SystemCallErrorNumber") == "" {
		f.WriteString("# Root's runner tries to set the owner of its files, and must outlive the refusal:\n")
		f.set("SystemCallFilter", "~fchown:EPERM fchown32:EPERM fchownat:EPERM")
	}
	if !switchesUser(job) {
		return
	}
	bounding := capability.Merge(capability.All, service["CapabilityBoundingSet"])
	if missing := capability.Supervisor &^ bounding; missing != 0 {
		f.WriteString("# For the runner, which drops them for the job:\n")
		f.set("CapabilityBoundingSet", missing.String())
	}
	if len(filter) > 0 {
		f.WriteString("# For the runner, to become the job's user:\n")
		f.set("SystemCallFilter", callsToSwitchUser)
	}
}

// userWarnings names the directives that a job with a user gets only in part.
func userWarnings(job backends.Job) (warnings []string) {
	if !switchesUser(job) {
		return nil
	}
	service := directives(job.Native.SystemdService)
	warn := func(name, effect string) { warnings = append(warnings, warning(serviceSection, name, effect)) }
	for _, name := range []string{"Group", "SupplementaryGroups"} {
		if slices.ContainsFunc(service[name], hasSpecifier) {
			warn(name, "is applied to a `user` by the runner, which expands no specifier; write the name out")
		}
	}
	if service.isOn("PrivateUsers") && len(service.lines("SupplementaryGroups")) > 0 {
		warn("SupplementaryGroups", "cannot reach the job beside PrivateUsers, which forbids a change of groups; "+
			"make the `user` a member of them")
	}
	locksKeepCaps := capability.SecureBits(service.last("SecureBits"))&capability.KeepCapsLocked != 0
	if locksKeepCaps && len(service.lines("AmbientCapabilities")) > 0 {
		warn("SecureBits", "reaches the job without keep-caps-locked, which would cost it its AmbientCapabilities")
	}
	return warnings
}
