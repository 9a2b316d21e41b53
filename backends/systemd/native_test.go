package systemd_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

// nativeJob returns a job with settings that are each SECTION.NAME=VALUE.
func nativeJob(account string, settings ...string) backends.Job {
	job := backendtest.Job("job", every(time.Hour))
	job.Command = []string{"/bin/true", "run", "/var/lib/svcplan/projects/p/jobs/job.json"}
	job.User = account
	sections := map[string]map[string][]string{"unit": {}, "service": {}, "timer": {}}
	for _, setting := range settings {
		section, directive, _ := strings.Cut(setting, ".")
		name, value, _ := strings.Cut(directive, "=")
		sections[section][name] = append(sections[section][name], value)
	}
	job.Native = backends.Native{
		SystemdUnit: sections["unit"], SystemdService: sections["service"], SystemdTimer: sections["timer"],
	}
	return job
}

func renderNative(account string, settings ...string) (unit backends.Unit, warnings string, err error) {
	unit, list, err := systemd.New(backends.Config{Scope: backends.System}).Render(nativeJob(account, settings...))
	return unit, strings.Join(list, "\n"), err
}

func TestNativeWarnings(t *testing.T) {
	for settings, want := range map[string]string{
		"service.IOSchedulingClas=idle":       `Did you mean "IOSchedulingClass"?`,
		"service.privatetmp=yes":              `Did you mean "PrivateTmp"?`,
		"service.After=a.target":              "It belongs in systemd.unit.",
		"unit.WakeSytem=yes":                  `Did you mean "WakeSystem" in systemd.timer?`,
		"unit.WantedBy=a.target":              "use `enabled`",
		"timer.AccuracySec=banana":            `AccuracySec takes a time span such as "5min 20s"`,
		"service.CapabilityBoundingSet=KILL":  "takes capabilities",
		"service.KillSignal=SIGINT":           "use `lifecycle.stop_signal`",
		"service.RuntimeMaxSec=1h":            "use `timeout`",
		"service.WatchdogSec=30":              "use `health`",
		"service.ExecStartPre=/bin/true":      "It runs as daemon, unless it begins with +.",
		"service.ExecReload=kill $MAINPID":    "has the runner as its $MAINPID",
		"service.PAMName=login":               "opens no session",
		"service.Group=%p":                    "expands no specifier",
		"service.ProtectSystem=strict":        "use `sandbox`",
		"service.ReadOnlyPaths=/usr -/var/":   "writing to its state folder",
		"service.TemporaryFileSystem=/var":    "add that folder to BindPaths",
		"service.InaccessiblePaths=/var":      "leave that folder out",
		"service.NoExecPaths=/":               "add /bin/true to ExecPaths",
		"service.SystemCallFilter=@basic-io":  "start from @system-service",
		"service.SystemCallFilter=~@ipc":      "start from @system-service",
		"service.SystemCallFilter=~socket":    "cannot reach a `ping_url`",
		"service.ProcSubset=pid":              "the id of the boot",
		"service.LimitAS=500M":                "use `limits.memory`",
		"service.LimitAS=8G":                  "",
		"service.TasksMax=4":                  "counts the runner's threads",
		"timer.RandomizedDelaySec=5m":         "use `schedule.jitter`",
		"service.X-Owner=ops":                 "",
		"service.ReadWritePaths=%h/data":      "",
		"service.ReadOnlyPaths=/var/li":       "",
		"service.ProtectHome=yes":             "",
		"service.ExecReload=/usr/bin/nudge":   "",
		"service.KillMode=mixed":              "",
		"service.UnsetEnvironment=LANG":       "",
		"service.PrivatePIDs=no":              "",
		"service.MemoryTHP=disable":           "",
		"unit.After=network-online.target":    "",
		"service.SystemCallFilter=~@mount":    "",
		"service.AmbientCapabilities=cap_bpf": "",

		"service.PrivateUsers=yes;service.SupplementaryGroups=adm":                       "beside PrivateUsers",
		"service.ProtectSystem=strict;service.ReadWritePaths=/var/lib/svcplan":           "",
		"service.SystemCallFilter=@system-service;service.SystemCallFilter=~@privileged": "",
	} {
		_, got, err := renderNative("daemon", strings.Split(settings, ";")...)
		asWanted := strings.Contains(got, want) && (got == "") == (want == "")
		if err != nil || !asWanted {
			t.Errorf("%s gives %q and %v; want %q", settings, got, err, want)
		}
	}
}

func TestUnitLeavesTheRunnerWhatItNeeds(t *testing.T) {
	const start = "/bin/true run /var/lib/svcplan/projects/p/jobs/job.json"
	for _, c := range []struct {
		account, setting, key string
		want                  []string
	}{
		{"daemon", "StateDirectory=x", "User", []string{"daemon"}},
		{"daemon", "StateDirectory=x", "ExecStart", []string{"!" + start}},
		{"daemon", "PrivateUsers=no", "User", nil},
		{"daemon", "Group=adm", "ExecStart", []string{start}},
		{"root", "StateDirectory=x", "User", nil},
		{"", "StateDirectory=x", "ExecStart", []string{start}},
		{"daemon", "CapabilityBoundingSet=~CAP_KILL CAP_BPF", "CapabilityBoundingSet",
			[]string{"~CAP_KILL CAP_BPF", "CAP_KILL"}},
		{"daemon", "CapabilityBoundingSet=~", "CapabilityBoundingSet", []string{"~"}},
		{"", "CapabilityBoundingSet=", "CapabilityBoundingSet", []string{""}},
		{"daemon", "SystemCallFilter=", "SystemCallFilter", []string{""}},
		{"", "SecureBits=noroot", "SecureBits", []string{"noroot"}},
	} {
		unit, _, err := renderNative(c.account, "service."+c.setting)
		if diff := cmp.Diff(c.want, values(unit, c.key)); err != nil || diff != "" {
			t.Errorf("%s of user %q with %s: %v (-want +got):\n%s", c.key, c.account, c.setting, err, diff)
		}
	}
}

func TestCheckNamesWhatThisManagerIgnores(t *testing.T) {
	root := t.TempDir()
	controllers := backends.File{Path: "/sys/fs/cgroup/cgroup.controllers", Mode: 0o644, Content: []byte("cpu pids\n")}
	backendtest.Write(t, root, backends.Unit{Files: []backends.File{controllers}})
	show := func(context.Context, ...string) ([]byte, error) { return []byte("Version=247.3-7\n"), nil }
	backend := systemd.New(backends.Config{Scope: backends.System, Root: root, Exec: show})
	job := nativeJob("", "service.ProtectProc=invisible", "service.PrivateIPC=yes", "unit.AssertCredential=a",
		"service.CPUWeight=10", "service.IOWeight=10")

	var got []string
	for _, finding := range backend.Check(t.Context(), []backends.Job{job}) {
		if finding.Status == backends.Warn {
			got = append(got, finding.Message)
		}
	}
	want := []string{
		"systemd.service.IOWeight of job has no effect: systemd has no io controller here",
		"systemd.service.PrivateIPC of job has no effect: it needs systemd 248, and this is 247",
		"systemd.unit.AssertCredential of job has no effect: it needs systemd 252, and this is 247",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
