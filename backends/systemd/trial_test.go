package systemd_test

import (
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

func TestTrialsTellWhatIsKnownAndLeaveNoTrace(t *testing.T) {
	const touch = "/bin/touch /run/trace"
	missing := []string{"/nowhere"}
	cases := []struct {
		id            string
		unit, service settings
		kind          backends.StartKind
		reason        string
	}{
		{id: "hooks", service: settings{"ExecStartPre": {touch}, "ExecCondition": {touch}, "ExecStopPost": {touch}}},
		{id: "others", unit: settings{"Requires": {"touch.service"}, "OnSuccess": {"touch.service"}}},
		{id: "sibling", unit: settings{"Requires": {"svcplan.demo.later.service"}}},
		{id: "folders", service: settings{"RuntimeDirectory": {"kept"}, "StandardOutput": {"truncate:/run/kept/log"}}},
		{id: "named", service: settings{"ReadWritePaths": {"/run/kept/%N"}}},
		{id: "path", service: settings{"ReadWritePaths": missing}, reason: "226/NAMESPACE"},
		{id: "group", service: settings{"Group": {"no-such-group"}}, reason: "216/GROUP"},
		{id: "filter", service: settings{"SystemCallFilter": {"~@file-system"}}, reason: "SIGSYS"},
		{id: "requires", unit: settings{"Requires": {"nothing.service"}}, reason: "does not exist"},
		{id: "guarded", unit: settings{"ConditionPathExists": missing}, service: settings{"ReadWritePaths": missing},
			kind: backends.StartSkipped, reason: "ConditionPathExists=/nowhere"},
		{id: "assert", unit: settings{"AssertPathExists": missing},
			kind: backends.StartUnready, reason: "AssertPathExists=/nowhere"},
		{id: "disk", unit: settings{"Requires": {"media-disk.mount"}},
			kind: backends.StartUnready, reason: "media-disk"},
		{id: "prepared", service: settings{"ExecStartPre": {"+" + touch}, "ReadWritePaths": {"/run/trace"}},
			kind: backends.StartDoubtful, reason: "226/NAMESPACE"},
		{id: "pulled", unit: settings{"Wants": {"touch.service"}, "AssertPathExists": {"/run/trace"}},
			kind: backends.StartDoubtful, reason: "AssertPathExists"},
	}
	withManager(t, backends.System, func(fx fixture) {
		fx.writeUnit("touch.service", "[Service]\nExecStart="+touch+"\n")
		fx.sh(`mkdir -p /run/kept/svcplan.demo.named /run/systemd/system; echo kept >/run/kept/log
			touch -d yesterday /run/systemd/system/svcplan-trial-killed.target`)
		var trials []backends.Trial
		for _, c := range cases {
			job := backendtest.Job(c.id, backends.Wakeups{})
			job.Native = backends.Native{SystemdUnit: c.unit, SystemdService: c.service}
			trials = append(trials, backends.Trial{Unit: backendtest.Render(fx, fx, job), Command: []string{"/bin/ls"}})
		}
		failures, err := fx.Backend.(backends.StartTrier).TryStarts(fx.Context(), trials)
		if err != nil {
			fx.Fatal(err)
		}
		for i, c := range cases {
			got, failed := failures[trials[i].Unit.Ref]
			if failed != (c.reason != "") || got.Kind != c.kind || !strings.Contains(got.Reason, c.reason) {
				fx.Errorf("%s: got %+v, want kind %d and %q", c.id, got, c.kind, c.reason)
			}
		}
		fx.sh(`test ! -e /run/trace; grep kept /run/kept/log; test -z "$(ls /run/systemd/system)"`)
		testwait.Until(fx, "the manager has forgotten the trials", func() bool {
			return fx.sh("systemctl list-units --all --no-legend 'svcplan*'") == ""
		})
	})
}

func TestLateWakeups(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		latest := map[backends.Ref]time.Time{}
		install := func(id string, wakeups backends.Wakeups, timer settings, command ...string) backends.Ref {
			job := backendtest.Job(id, wakeups)
			job.Native.SystemdTimer, job.Command = timer, command
			latest[job.Ref] = time.Now().Add(time.Hour)
			return backendtest.Install(fx, fx, job).Ref
		}
		install("early", every(time.Minute), nil, "/bin/true")
		install("firing", every(time.Second), nil, "/bin/sleep", "infinity")
		install("untimed", backends.Wakeups{}, nil, "/bin/true")
		late := install("late", every(time.Minute), settings{"OnCalendar": {"", "2150-01-01"}}, "/bin/true")
		never := install("never", every(time.Minute), settings{"OnCalendar": {"", "2001-01-01"}}, "/bin/true")
		testwait.Until(fx, "one is firing", func() bool {
			return fx.sh("systemctl --user show -P SubState svcplan.demo.firing.timer") == "running\n"
		})
		got, err := fx.Backend.(backends.WakeupChecker).LateWakeups(fx.Context(), latest)
		if wakeup, found := got[never]; err != nil || len(got) != 2 || !found || !wakeup.At.IsZero() {
			fx.Errorf("got %+v, %v", got, err)
		}
		if got[late].At.Year() != 2150 {
			fx.Errorf("the late one is %+v", got[late])
		}
	})
}
