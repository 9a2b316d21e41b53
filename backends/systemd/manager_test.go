package systemd_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// live is a backend beside its own manager.
type live struct {
	*testing.T
	backends.Backend
	config backends.Config
}

func beside(t *testing.T, scope backends.Scope, body func(live)) {
	t.Parallel()
	systemdtest.Run(t, scope, func(t *testing.T) {
		home := os.Getenv("HOME")
		config := backends.Config{Scope: scope, User: "root", Home: home, ConfigHome: home + "/.config", RuntimeDir: "/run/user/0", Exec: backendtest.Exec}
		body(live{t, systemd.New(config), config})
	})
}

func (l live) sh(script string) string {
	l.Helper()
	out, err := backendtest.Exec(l.Context(), "sh", "-ec", script)
	if err != nil {
		l.Fatal(err)
	}
	return string(out)
}

// noting returns a job that adds a line to a file each time it is started.
func (l live) noting(id string, wakeups backends.Wakeups) (job backends.Job, starts func() int) {
	job, file := backendtest.Job(id, wakeups), filepath.Join(l.config.Home, id)
	job.Command = []string{"/bin/sh", "-c", `echo >>"$0"`, file}
	return job, func() int {
		content, _ := os.ReadFile(file)
		return len(content)
	}
}

func TestSystemTimerFiresAcrossReloads(t *testing.T) {
	beside(t, backends.System, func(l live) {
		job, starts := l.noting("tick", every(time.Second))
		backendtest.Install(l, l, job)
		testwait.Until(l, "the timer has fired twice", func() bool {
			l.sh("systemctl daemon-reload; sleep 0.2")
			return starts() >= 2
		})
	})
}

func TestElapsedTimerTakesNewTimes(t *testing.T) {
	beside(t, backends.User, func(l live) {
		job, starts := l.noting("once", backends.Wakeups{AfterStartup: []time.Duration{0}})
		backendtest.Install(l, l, job)
		testwait.Until(l, "the timer has elapsed", func() bool {
			return starts() == 1 && strings.Contains(l.sh("systemctl --user show -p SubState svcplan.demo.once.timer"), "elapsed")
		})
		job.Wakeups = every(time.Second)
		backendtest.Install(l, l, job)
		testwait.Until(l, "it fires again", func() bool { return starts() > 1 })
	})
}

func TestStartupWakesAJobThatAlsoCatchesUp(t *testing.T) {
	beside(t, backends.User, func(l live) {
		wakeups := cron("0 4 29 2 *", "")
		wakeups.AfterStartup = []time.Duration{0}
		job, starts := l.noting("both", wakeups)
		backendtest.Install(l, l, job)
		testwait.Until(l, "installing wakes it", func() bool { return starts() == 1 })
		if err := systemdtest.Reboot(); err != nil {
			l.Fatal(err)
		}
		testwait.Until(l, "booting wakes it", func() bool { return starts() == 2 })
	})
}

func TestWatchedFolderWakesWithoutLimit(t *testing.T) {
	beside(t, backends.User, func(l live) {
		dir := filepath.Join(l.config.Home, `wake 100%n "x"`)
		job := backendtest.Job(backends.QueueKeeper, backends.Wakeups{WatchDir: dir})
		job.Command = []string{"/bin/rmdir", dir + "/work"}
		unit := backendtest.Install(l, l, job)
		for range 12 { // twice systemd's own start limit
			if err := os.MkdirAll(dir+"/work", 0o755); err != nil {
				l.Fatal(err)
			}
			testwait.Until(l, "the work is taken", func() bool { _, err := os.Stat(dir + "/work"); return err != nil })
		}
		if state := backendtest.Observe(l, l, unit); !state.Armed {
			l.Errorf("state is %+v", state)
		}
	})
}

func TestSandboxLeavesOnlyWritablePathsOpen(t *testing.T) {
	beside(t, backends.System, func(l live) {
		const name = `a "b" 100%n $c \é:d`
		inTmp, inState := filepath.Join(l.TempDir(), name), filepath.Join("/var/lib", name)
		job := backendtest.Job("boxed", backends.Wakeups{})
		job.Sandbox = &backends.Sandbox{Writable: []string{inTmp, inState, "/var/lib/absent"}}
		job.Command = []string{"/bin/sh", "-c", `touch "$0/ok" "$1/ok" && ! touch /var/lib/escaped`, inTmp, inState}
		if err := errors.Join(os.Mkdir(inTmp, 0o755), os.Mkdir(inState, 0o755)); err != nil {
			l.Fatal(err)
		}
		backendtest.Install(l, l, job)
		l.sh("systemctl start svcplan.demo.boxed.service")
		if _, err := os.Stat(inTmp + "/ok"); err != nil {
			l.Error(err)
		}
	})
}

func TestObserveFindsWhatPeopleDo(t *testing.T) {
	beside(t, backends.User, func(l live) {
		const enter = "cd ~/.config/systemd/user; u=svcplan.demo.job; "
		job := backendtest.Job("job", cron("0 4 29 2 *", ""))
		for _, c := range []struct {
			do, detail string
			kind       backends.FaultKind
			stray      bool
		}{
			{"systemctl --user stop $u.timer", "timer unit is stopped", backends.FaultPlatform, false},
			{"mkdir $u.service.d; touch $u.service.d/override.conf $u.service.d/.hidden.conf", "drop-in", backends.FaultSpec, true},
			{"systemctl --user set-property --runtime $u.service CPUWeight=5", "drop-in", backends.FaultSpec, true},
			{"systemctl --user mask --runtime $u.service", "masked", backends.FaultPlatform, true},
			{"ln -sf /dev/null $u.service", "masked", backends.FaultPlatform, false},
			{"systemctl --user add-wants default.target $u.service", "enabled by hand", backends.FaultPlatform, true},
			{"sed -i /ExecStart/d $u.service; systemctl --user daemon-reload", "bad-setting", backends.FaultPlatform, false},
		} {
			unit := backendtest.Install(l, l, job)
			l.sh(enter + c.do)
			state := backendtest.Observe(l, l, unit)
			if len(state.Faults) != 1 {
				l.Fatalf("after `%s` the faults are %+v", c.do, state.Faults)
			}
			fault := state.Faults[0]
			if fault.Kind != c.kind || fault.Stray != c.stray || !strings.Contains(fault.Detail, c.detail) {
				l.Errorf("after `%s` the fault is %+v", c.do, fault)
			}
			if err := errors.Join(l.Activate(l.Context(), []backends.Target{{Unit: unit, State: state}}), os.Remove(fault.Path)); err != nil {
				l.Errorf("going back to the state after `%s`: %v", c.do, err)
			}
		}
	})
}

func TestActivateNoticesAUnitThatDoesNotLoad(t *testing.T) {
	beside(t, backends.User, func(l live) {
		for _, wakeups := range []backends.Wakeups{{}, every(time.Hour)} {
			job := backendtest.Job("job", wakeups)
			job.Native.SystemdService = map[string][]string{"ExecStartPre": {"not/absolute"}}
			unit := backendtest.Render(l, l, job)
			backendtest.Write(l, "", unit)
			err := l.Activate(l.Context(), []backends.Target{{Unit: unit, State: backends.State{Loaded: true, Armed: true}}})
			if _, ok := errors.AsType[*backends.CommandError](err); !ok {
				l.Errorf("with %+v, Activate gives %v", wakeups, err)
			}
		}
	})
}

func TestCheckNamesWhatWouldFailInSilence(t *testing.T) {
	beside(t, backends.User, func(l live) {
		l.sh(`mkdir -p ~/machine/proc/sys/user; echo 0 >~/machine/proc/sys/user/max_user_namespaces`)
		config := l.config
		config.Root, config.ConfigHome, config.UID = config.Home+"/machine", "/elsewhere", 1000
		var got []string
		for _, f := range systemd.New(config).Check(l.Context(), everyKindOfJob()) {
			if got = append(got, f.Name+" "+string(f.Status)); (f.Action == "") != (f.Status == backends.Pass) {
				l.Errorf("finding %+v", f)
			}
		}
		if want := []string{"scheduler pass", "unit-folder fail", "linger warn", "memory-limit warn", "cpu-limit warn", "sandbox warn"}; !slices.Equal(got, want) {
			l.Errorf("findings are %q, want %q", got, want)
		}

		_ = os.Setenv("XDG_RUNTIME_DIR", l.TempDir()) // this process runs no other test
		if _, err := l.Observe(l.Context(), nil); !errors.Is(err, backends.ErrUnreachable) || l.Check(l.Context(), nil)[0].Status != backends.Fail {
			l.Errorf("with no manager, Observe gives %v", err)
		}
	})
}
