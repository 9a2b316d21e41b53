package systemd_test

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

func TestASystemUnitComesAfterTheMountsOfItsFolders(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		fx.config.StateDir = "/srv/my state"
		job := backendtest.Job("job", backends.Wakeups{})
		job.Folders = []string{"/.hidden/my-photos 100%/é:a_b.c", "/" + strings.Repeat("long", 70)}
		backendtest.Install(fx, systemd.New(fx.config), job)

		name := "svcplan." + job.Project + ".job.service"
		after := strings.NewReplacer(`\\`, `\`, `"`, "").Replace(fx.sh("systemctl show -P After " + name))
		want := []string{"network.target", "remote-fs.target", "nss-user-lookup.target"}
		for _, dir := range []string{"/.hidden", "/.hidden/my-photos 100%", job.Folders[0]} {
			unit, err := exec.Command("systemd-escape", "--path", "--suffix=mount", dir).Output()
			if err != nil {
				fx.Fatal(err)
			}
			want = append(want, strings.TrimSpace(string(unit)))
		}
		for _, unit := range want {
			if !slices.Contains(strings.Fields(after), unit) {
				fx.Errorf("%s is not among %s", unit, after)
			}
		}
		if required := fx.sh("systemctl show -P RequiresMountsFor " + name); !strings.Contains(required, "my state") {
			fx.Errorf("it requires the mounts of %q", required)
		}
	})
}

func TestNoTriggerHasAStartLimit(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		wakeups := backends.Wakeups{WatchDir: fx.config.Home + "/wake", AfterStartup: []time.Duration{time.Hour}}
		job := backendtest.Job("job", wakeups)
		backendtest.Install(fx, fx, job)
		name := "svcplan." + job.Project + ".job"
		got := fx.sh("systemctl --user show -P StartLimitIntervalUSec " + name + ".timer " + name + ".path")
		if !slices.Equal(strings.Fields(got), []string{"0", "0"}) {
			fx.Errorf("the timer and the path unit have %q", got)
		}
	})
}

func TestTimersThatCountFromTheFutureAreStuck(t *testing.T) {
	past, future := "Thu 2020-12-24 17:53:20 UTC", "Thu 2099-12-24 17:53:20 UTC"
	var shown strings.Builder
	for _, timer := range []struct{ id, state, calendar, fired, started string }{
		{"fired-ahead", "active", "{ OnCalendar=… }", future, past},
		{"started-ahead", "active", "{ OnCalendar=… }", "", future},
		{"started-ahead-in-252", "active", "{ OnCalendar=… }", "n/a", future},
		{"fired-since", "active", "{ OnCalendar=… }", past, future},
		{"stopped", "inactive", "{ OnCalendar=… }", future, past},
		{"monotonic", "active", "", future, past},
	} {
		const record = "Id=svcplan.p.%s.timer\nActiveState=%s\nTimersCalendar=%s\n" +
			"LastTriggerUSec=%s\nInactiveExitTimestamp=%s\n\n"
		fmt.Fprintf(&shown, record, timer.id, timer.state, timer.calendar, timer.fired, timer.started)
	}
	config := user
	config.Exec = func(context.Context, ...string) ([]byte, error) { return []byte(shown.String()), nil }
	stuck, err := systemd.New(config).(backends.Rearmer).StuckTimers(t.Context(), make([]backends.Ref, 1))
	if got := fmt.Sprint(stuck); err != nil || got != "[p/fired-ahead p/started-ahead p/started-ahead-in-252]" {
		t.Errorf("stuck are %s, %v", got, err)
	}
}

func TestRearmingFiresATimerAndLeavesNoTrace(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		job, starts := fx.countingJob("rare", cron("0 0 29 2 *", "UTC"))
		unit := backendtest.Install(fx, fx, job)
		if err := fx.Backend.(backends.Rearmer).Rearm(fx.Context(), []backends.Ref{job.Ref}); err != nil {
			fx.Fatal(err)
		}
		testwait.Until(fx, "the timer has fired", func() bool { return starts() > 0 })
		states, err := fx.Observe(fx.Context(), []backends.Unit{unit})
		if err != nil || !states[0].Armed || len(states[0].Faults) > 0 {
			fx.Errorf("it is left as %+v, %v", states, err)
		}
		left := fx.sh("systemctl --user show -P DropInPaths,TimersMonotonic 'svcplan.*.timer'")
		if strings.TrimSpace(left) != "" {
			fx.Errorf("it still has %s", left)
		}
	})
}

func TestAUnitThatIsToStartEarlyGetsNoCycle(t *testing.T) {
	for native, wantsOrder := range map[[2]string]bool{
		{"Wants", "network-online.target"}: true,
		{"DefaultDependencies", "yes"}:     true,
		{"DefaultDependencies", "no"}:      false,
		{"Before", "network-pre.target"}:   false,
	} {
		job := backendtest.Job("job", backends.Wakeups{})
		job.Native.SystemdUnit = map[string][]string{native[0]: {native[1]}}
		unit := backendtest.Render(t, systemd.New(backends.Config{Scope: backends.System}), job)
		if after := values(unit, "After"); (len(after) > 0) != wantsOrder {
			t.Errorf("with %s it comes after %q", native, after)
		}
	}
}
