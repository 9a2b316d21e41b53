package systemd

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// oldestVersion is the first systemd that has every directive a job needs.
const oldestVersion = 243

// manager is what systemd says of itself.
type manager struct {
	version  int
	unitPath []string
	cgroup   string
}

func (b *backend) askManager(ctx context.Context) (manager, error) {
	out, err := b.systemctl(ctx, "show", "--property=Version,UnitPath,ControlGroup")
	values := properties(out)
	m := manager{unitPath: strings.Fields(values["UnitPath"]), cgroup: values["ControlGroup"]}
	_, _ = fmt.Sscanf(strings.TrimPrefix(values["Version"], "v"), "%d", &m.version) // 0 if it does not parse
	return m, err
}

func (b *backend) Check(ctx context.Context, jobs []backends.Job) []backends.Finding {
	if b.Root != "" && b.Exec == nil {
		return nil // the tree will run on some other machine
	}
	m, err := b.askManager(ctx)
	if err != nil {
		return []backends.Finding{b.unreachable(err)}
	}
	findings := []backends.Finding{checkVersion(m), b.checkUnitPath(m)}
	if b.Scope != backends.System {
		findings = append(findings, b.checkLinger())
	}
	if ids := idsOf(jobs, func(j backends.Job) bool { return j.Limits.MemoryBytes > 0 }); ids != "" {
		findings = append(findings, b.checkController(m, "memory", ids))
	}
	if ids := idsOf(jobs, func(j backends.Job) bool { return j.Limits.CPUPercent > 0 }); ids != "" {
		findings = append(findings, b.checkController(m, "cpu", ids))
	}
	if ids := idsOf(jobs, func(j backends.Job) bool { return j.Sandbox != nil }); ids != "" && b.unprivileged() {
		findings = append(findings, b.checkUserNamespaces(ids))
	}
	return slices.Concat(findings, b.checkNativeSupport(m, jobs), b.verifyNative(ctx, m, jobs))
}

// idsOf names the first few jobs that match.
func idsOf(jobs []backends.Job, match func(backends.Job) bool) string {
	const shown = 3
	var ids []string
	for _, job := range jobs {
		if match(job) {
			ids = append(ids, job.Service)
		}
	}
	if len(ids) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(ids[:shown], ", "), len(ids)-shown)
	}
	return strings.Join(ids, ", ")
}

func passed(name, message string) backends.Finding {
	return backends.Finding{Name: name, Status: backends.Pass, Message: message}
}

func (b *backend) unreachable(err error) backends.Finding {
	action := "Run svcplan on a machine that was booted with systemd, or write the units to a folder with --root."
	if b.Scope != backends.System {
		action = "Log in as " + b.User + ", " +
			"or keep that user's manager running with `sudo loginctl enable-linger " + b.User + "`. " +
			"Without systemd, --root writes the units to a folder."
	}
	return backends.Finding{
		Name:    "scheduler",
		Status:  backends.Fail,
		Message: "systemd does not answer: " + err.Error(),
		Action:  action,
	}
}

func checkVersion(m manager) backends.Finding {
	f := passed("scheduler", fmt.Sprintf("systemd %d is running", m.version))
	if 0 < m.version && m.version < oldestVersion {
		f.Status = backends.Fail
		f.Message = fmt.Sprintf("systemd %d is too old", m.version)
		f.Action = fmt.Sprintf("Upgrade to systemd %d or later.", oldestVersion)
	}
	return f
}

// checkUnitPath catches an XDG_CONFIG_HOME that the shell has and the manager has not.
func (b *backend) checkUnitPath(m manager) backends.Finding {
	dir := b.unitDir()
	f := passed("unit-folder", "systemd reads units from "+dir)
	// systemctl quotes unusual paths, in ways that vary; Activate still confirms those.
	checkable := isBare(dir) && len(m.unitPath) > 0
	if checkable && !m.readsUnitsFrom(dir) {
		f.Status = backends.Fail
		f.Message = "systemd does not read units from " + dir
		f.Action = "Run svcplan with the HOME and XDG_CONFIG_HOME that `systemctl --user show-environment` shows."
	}
	return f
}

func (m manager) readsUnitsFrom(dir string) bool {
	same := func(other string) bool { return resolve(other) == resolve(dir) }
	return slices.Contains(m.unitPath, dir) || slices.ContainsFunc(m.unitPath, same)
}

// resolve follows the links in as much of a path as exists.
func resolve(name string) string {
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		return resolved
	}
	if parent := filepath.Dir(name); parent != name {
		return filepath.Join(resolve(parent), filepath.Base(name))
	}
	return name
}

func (b *backend) checkLinger() backends.Finding {
	f := passed("linger", "jobs run while "+b.User+" is logged out")
	if _, err := os.Stat(b.onDisk("/var/lib/systemd/linger/" + b.User)); err != nil {
		f.Status = backends.Warn
		f.Message = "jobs stop when " + b.User + " logs out, because lingering is off"
		f.Action = "Run `loginctl enable-linger " + b.User + "`."
	}
	return f
}

// checkController catches limits that systemd would silently ignore.
func (b *backend) checkController(m manager, controller, ids string) backends.Finding {
	f := passed(controller+"-limit", "systemd enforces limits."+controller)
	if b.hasController(m, controller) {
		return f
	}
	f.Status, f.Action = backends.Warn, b.howToEnable("cpu memory")
	f.Message = fmt.Sprintf("limits.%s of %s will not be enforced: systemd has no %s controller here",
		controller, ids, controller)
	return f
}

func (b *backend) hasController(m manager, controller string) bool {
	available := b.read(path.Join("/sys/fs/cgroup", m.cgroup, "cgroup.controllers"))
	if slices.Contains(strings.Fields(available), controller) {
		return true
	}
	if controller == "io" {
		controller = "blkio" // its name in cgroup v1
	}
	_, err := os.Stat(b.onDisk(path.Join("/sys/fs/cgroup", controller, "tasks")))
	return err == nil && b.Scope == backends.System
}

func (b *backend) howToEnable(controllers string) string {
	if b.Scope == backends.System {
		return "Enable the controller in the kernel, or give it to this container."
	}
	return "Delegate the controller: add `Delegate=" + controllers + "` to user@.service, which needs cgroup v2."
}

func (b *backend) checkUserNamespaces(ids string) backends.Finding {
	f := passed("sandbox", "user namespaces are available for sandboxes")
	for _, sysctl := range []struct{ name, off string }{
		{"user.max_user_namespaces", "0"},
		{"kernel.unprivileged_userns_clone", "0"},
		{"kernel.apparmor_restrict_unprivileged_userns", "1"},
	} {
		if b.read("/proc/sys/"+strings.ReplaceAll(sysctl.name, ".", "/")) == sysctl.off {
			f.Status = backends.Warn
			f.Message = fmt.Sprintf("the sandbox of %s needs user namespaces, which %s=%s restricts; "+
				"the job may not start",
				ids, sysctl.name, sysctl.off)
			f.Action = "Change that sysctl, use system scope, or leave the sandbox out."
		}
	}
	return f
}

// read returns a small file of the kernel's, or "" if there is none.
func (b *backend) read(name string) string {
	content, _ := os.ReadFile(b.onDisk(name))
	return strings.TrimSpace(string(content))
}
