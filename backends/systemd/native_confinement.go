package systemd

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
)

// confinementWarnings names the directives that would keep the runner from its work,
// since what confines the job confines the runner too.
func confinementWarnings(job backends.Job) (warnings []string) {
	service := directives(job.Native.SystemdService)
	warn := func(name, effect string) { warnings = append(warnings, warning(serviceSection, name, effect)) }
	if name := closesStateFolder(job); name != "" {
		const effect = "also keeps the runner from writing to its state folder; use `sandbox`, or "
		warn(name, effect+reopening(service, name))
	}
	if len(job.Command) > 0 && forbidsProgram(service, job.Command[0]) {
		warn("NoExecPaths", "also keeps the runner from starting; add "+job.Command[0]+" to ExecPaths")
	}
	switch filter := filterOf(service); {
	case !filter.allowsRunner():
		warn("SystemCallFilter", "also binds the runner, which needs more; start from @system-service, "+
			"and deny only what a supervisor can do without, such as @privileged and @resources")
	case !filter.allowsSockets():
		warn("SystemCallFilter", "also binds the runner, which then cannot reach a `ping_url`, a `notify` URL "+
			"or an account's directory service; allow @network-io")
	}
	const enoughTasks = 32
	if tasks, err := strconv.Atoi(service.last("TasksMax")); err == nil && tasks < enoughTasks {
		warn("TasksMax", "also counts the runner's threads; allow at least "+strconv.Itoa(enoughTasks))
	}
	return warnings
}

// closesStateFolder returns the directive that makes the state folder read-only or hides it, or "".
func closesStateFolder(job backends.Job) string {
	if len(job.Command) == 0 {
		return ""
	}
	service := directives(job.Native.SystemdService)
	jobFile := job.Command[len(job.Command)-1]
	inHome := anyHolds([]string{"/home", "/root", "/run/user"}, jobFile)
	for _, name := range []string{"InaccessiblePaths", "InaccessibleDirectories"} {
		if anyHolds(service.items(name), jobFile) {
			return name
		}
	}
	if inHome && unitvalue.IsTrue(service.last("ProtectHome")) {
		return "ProtectHome" // nothing opens a path within one that is inaccessible
	}

	opens := func(names ...string) bool {
		return anyHolds(service.items(names...), jobFile) || slices.ContainsFunc(service.items(names...), hasSpecifier)
	}
	switch {
	case opens("BindPaths"):
		return ""
	case anyHolds(service.items("TemporaryFileSystem"), jobFile):
		return "TemporaryFileSystem"
	case inHome && service.last("ProtectHome") == "tmpfs":
		return "ProtectHome"
	case opens("ReadWritePaths", "ReadWriteDirectories"), job.Sandbox != nil: // which makes it writable too
		return ""
	case inHome && service.isOn("ProtectHome"):
		return "ProtectHome"
	case service.last("ProtectSystem") == "strict":
		return "ProtectSystem"
	}
	for _, name := range []string{"ReadOnlyPaths", "ReadOnlyDirectories", "BindReadOnlyPaths"} {
		if anyHolds(service.items(name), jobFile) {
			return name
		}
	}
	return ""
}

// reopening says how to give the state folder back to the runner, despite a directive.
func reopening(service directives, name string) string {
	switch {
	case strings.HasPrefix(name, "Inaccessible"), name == "ProtectHome" && unitvalue.IsTrue(service.last(name)):
		return "leave that folder out of what it hides"
	case name == "TemporaryFileSystem", service.last(name) == "tmpfs":
		return "add that folder to BindPaths"
	}
	return "add that folder to ReadWritePaths"
}

func forbidsProgram(service directives, program string) bool {
	allowed := service.items("ExecPaths")
	mayBeAllowed := anyHolds(allowed, program) || slices.ContainsFunc(allowed, hasSpecifier)
	return anyHolds(service.items("NoExecPaths"), program) && !mayBeAllowed
}

// anyHolds reports whether file is at or below one of the paths of a directive.
func anyHolds(paths []string, file string) bool {
	return slices.ContainsFunc(paths, func(item string) bool {
		dir, _, _ := strings.Cut(strings.TrimLeft(item, "-+"), ":")
		return path.IsAbs(dir) && strings.HasPrefix(file+"/", strings.TrimSuffix(path.Clean(dir), "/")+"/")
	})
}

// callFilter is the lines of SystemCallFilter= that count.
type callFilter []string

func filterOf(service directives) callFilter { return service.lines("SystemCallFilter") }

// allows reports whether the filter lets through a call that is known by any of these names.
func (c callFilter) allows(names ...string) bool {
	allowed := len(c) == 0 || strings.HasPrefix(c[0], "~")
	names = append(names, "@system-service", "@known")
	for _, line := range c {
		line, denies := strings.CutPrefix(line, "~")
		for _, item := range unitvalue.Split(line) {
			if name, _, _ := strings.Cut(item, ":"); slices.Contains(names, name) {
				allowed = !denies
			}
		}
	}
	return allowed
}

func (c callFilter) allowsSockets() bool {
	return c.allows("@network-io", "socket") && c.allows("@network-io", "connect")
}

// allowsRunner tries a few of the calls that every runner makes, each with its group.
func (c callFilter) allowsRunner() bool {
	for _, call := range [][]string{
		{"@basic-io", "pwrite64"}, {"@file-system", "openat"}, {"@io-event", "epoll_ctl"}, {"@ipc", "pipe2"},
		{"@process", "clone"}, {"@process", "kill"}, {"@signal", "rt_sigaction"}, {"@sync", "fsync"},
		{"flock"}, {"madvise"}, {"setsid"},
	} {
		if !c.allows(call...) {
			return false
		}
	}
	return true
}
