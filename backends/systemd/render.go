package systemd

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

func (b *backend) Render(job backends.Job) (backends.Unit, []string, error) {
	timer, err := b.planTimer(job.Wakeups)
	if err != nil {
		return backends.Unit{}, nil, err
	}
	warnings, err := checkNative(job, timer.needed())
	if err != nil {
		return backends.Unit{}, nil, err
	}
	warnings = slices.Concat(warnings, timer.warnings, hiddenBySandbox(job))
	if isOneshot(job, timer.hold) {
		warnings = append(warnings, "systemd.service.ExecStartPost makes the unit a oneshot, "+
			"so a boot is not complete until its run is; use a last `stage`.")
	}
	if job.Sandbox != nil {
		for _, dir := range job.Sandbox.Writable {
			if !fitsOnLine(dir + "/") {
				err := fmt.Errorf("systemd cannot make %q writable; use a path without control characters", dir)
				return backends.Unit{}, nil, err
			}
		}
	}
	if job.Limits.Nice < 0 && b.unprivileged() {
		warnings = append(warnings, "systemd lets a user's job raise its priority only as far as RLIMIT_NICE allows, "+
			"so a negative nice may have no effect.")
	}

	unit := backends.Unit{Ref: job.Ref, Enabled: job.Enabled, KeepAlive: job.KeepAlive}
	unit.Files = b.install(job, serviceExt, b.service(job, timer.hold))
	if timer.needed() {
		unit.Files = append(unit.Files, b.install(job, timerExt, timer.file(job))...)
	}
	paths, err := watcher(job)
	if err != nil {
		return backends.Unit{}, nil, err
	} else if paths != nil {
		unit.Files = append(unit.Files, b.install(job, pathExt, paths)...)
	}
	return unit, warnings, nil
}

func (b *backend) unprivileged() bool { return b.Scope != backends.System && b.UID != 0 }

// install finishes a unit file and returns it, with the link that enables it.
func (b *backend) install(job backends.Job, ext string, f *unitFile) []backends.File {
	name := label.Of(job.Ref) + ext
	dir := b.unitDir()
	if job.Ephemeral {
		dir = b.runtimeDir()
	}
	mode := fs.FileMode(0o644)
	if ext == serviceExt && len(job.Env) > 0 {
		mode = 0o600
	}
	// A job's service is started by its trigger. The queue unit cannot count on its
	// timer, which takes its startup as served after a soft reboot.
	// An ephemeral unit's link is in the runtime folder too, and so outlasts only a soft reboot.
	startsAtBoot := ext != serviceExt || job.KeepAlive || job.Service == backends.QueueKeeper
	if startsAtBoot {
		f.section("Install")
		f.set("WantedBy", b.wantedBy(ext))
	}
	files := []backends.File{{Path: path.Join(dir, name), Mode: mode, Content: f.Bytes()}}
	if startsAtBoot && job.Enabled {
		files = append(files, backends.File{Path: path.Join(dir, b.wantedBy(ext)+".wants", name), Link: files[0].Path})
	}
	return files
}

func (b *backend) service(job backends.Job, hold time.Duration) *unitFile {
	// The name comes last, so that no description ends the line with a backslash.
	description := job.String()
	if text := oneLine(job.Description); text != "" {
		description = text + " (" + description + ")"
	}
	f := newUnitFile(description)
	for _, id := range job.After {
		f.set("After", label.Of(backends.Ref{Project: job.Project, Service: id})+serviceExt)
	}
	b.afterMounts(f, job)
	f.noStartLimit()
	f.native(job.Native.SystemdUnit)

	f.section("Service")
	f.lifetime(job, hold)
	f.start(job, wake.Command(job, hold))
	for _, name := range slices.Sorted(maps.Keys(job.Env)) {
		f.set("Environment", word(name+"="+job.Env[name]))
	}
	f.set("NotifyAccess", "main") // for the line that `systemctl status` shows
	f.set("KillMode", "mixed")    // the runner ends its own children, with the job's signal
	f.set("TimeoutStopSec", seconds(wake.StopTimeout(job)))
	f.set("OOMPolicy", "continue") // the runner outlives a job that ran out of memory, and records it
	f.limits(job.Limits)
	if job.Sandbox != nil {
		f.sandbox(job.Sandbox, b.unprivileged())
	}
	f.nativeService(job)
	return f
}

// noStartLimit lifts a limit that also counts starts that succeed, and restarts by an apply.
func (f *unitFile) noStartLimit() { f.set("StartLimitIntervalSec", "0") }

func (f *unitFile) lifetime(job backends.Job, hold time.Duration) {
	switch {
	case job.KeepAlive, job.Wakeups.WatchDir != "":
		// A path unit would start a failing service again with no pause at all.
		f.set("Type", "exec")
		f.set("Restart", "on-failure")
		f.set("RestartSec", "1")
		if job.KeepAlive {
			f.set("RestartPreventExitStatus", "1")                   // the runner has given up on purpose
			f.set("RestartForceExitStatus", "SIGHUP SIGINT SIGTERM") // somebody has killed it, and not stopped it
		}
	case isOneshot(job, hold):
		f.set("Type", "oneshot")
	default:
		// A oneshot would hold up the boot, and be killed at the default start timeout once its file is gone.
		f.set("Type", "exec")
		// That timeout would also meet a run that began while the unit was a oneshot.
		f.set("TimeoutStartSec", "infinity")
		if hold == 0 {
			f.set("RuntimeMaxSec", job.Native.SystemdService["TimeoutStartSec"]...) // what it means for a oneshot
		}
	}
}

// isOneshot reports whether the job has a native command that is to follow its run.
func isOneshot(job backends.Job, hold time.Duration) bool {
	return !job.KeepAlive && hold == 0 && len(job.Native.SystemdService["ExecStartPost"]) > 0
}

func (f *unitFile) limits(limits backends.Limits) {
	if limits.MemoryBytes > 0 {
		f.set("MemoryMax", strconv.FormatInt(limits.MemoryBytes, 10))
	}
	if limits.CPUPercent > 0 {
		f.set("CPUQuota", strconv.Itoa(limits.CPUPercent)+"%")
	}
	if limits.Nice != 0 {
		f.set("Nice", strconv.Itoa(limits.Nice))
	}
}

func (f *unitFile) sandbox(sandbox *backends.Sandbox, unprivileged bool) {
	if unprivileged {
		f.set("PrivateUsers", "yes") // implied only since systemd 254
	}
	f.set("NoNewPrivileges", "yes")
	f.set("ProtectSystem", "strict")
	f.set("ProtectHome", "read-only")
	f.set("PrivateTmp", "yes")
	for _, dir := range sandbox.Writable {
		// The private /tmp hides what is in the real one, unless that is mounted in.
		key := "ReadWritePaths"
		if strings.HasPrefix(dir+"/", "/tmp/") || strings.HasPrefix(dir+"/", "/var/tmp/") {
			key = "BindPaths"
		}
		f.set(key, pathWord("-"+dir)) // the dash: a missing folder does not keep the job from starting
	}
}

// seconds rounds up, so that a wake-up is never early.
func seconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}
