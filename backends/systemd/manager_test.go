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

// fixture is a backend with a private systemd manager.
type fixture struct {
	*testing.T
	backends.Backend
	config backends.Config
}

func withManager(t *testing.T, scope backends.Scope, body func(fixture)) {
	t.Parallel()
	systemdtest.Run(t, scope, func(t *testing.T) {
		home := os.Getenv("HOME")
		config := backends.Config{
			Scope:      scope,
			User:       "root",
			Home:       home,
			ConfigHome: home + "/.config",
			RuntimeDir: "/run/user/0",
			Exec:       backendtest.Exec,
		}
		body(fixture{t, systemd.New(config), config})
	})
}

func (fx fixture) sh(script string) string {
	fx.Helper()
	out, err := backendtest.Exec(fx.Context(), "sh", "-ec", script)
	if err != nil {
		fx.Fatal(err)
	}
	return string(out)
}

// countingJob returns a job that adds a line to a file each time it is started.
func (fx fixture) countingJob(id string, wakeups backends.Wakeups) (job backends.Job, starts func() int) {
	job, file := backendtest.Job(id, wakeups), filepath.Join(fx.config.Home, id)
	job.Command = []string{"/bin/sh", "-c", `echo >>"$0"`, file}
	return job, func() int {
		content, _ := os.ReadFile(file)
		return len(content)
	}
}

func TestSystemTimerFiresAcrossReloads(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		job, starts := fx.countingJob("tick", every(time.Second))
		backendtest.Install(fx, fx, job)
		testwait.Until(fx, "the timer has fired twice", func() bool {
			fx.sh("systemctl daemon-reload; sleep 0.2")
			return starts() >= 2
		})
	})
}

func TestElapsedTimerTakesNewTimes(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		job, starts := fx.countingJob("once", backends.Wakeups{AfterStartup: []time.Duration{0}})
		backendtest.Install(fx, fx, job)
		testwait.Until(fx, "the timer has elapsed", func() bool {
			const showState = "systemctl --user show -p SubState svcplan.demo.once.timer"
			return starts() == 1 && strings.Contains(fx.sh(showState), "elapsed")
		})
		job.Wakeups = every(time.Second)
		backendtest.Install(fx, fx, job)
		testwait.Until(fx, "it fires again", func() bool { return starts() > 1 })
	})
}

func TestStartupWakesAJobThatAlsoCatchesUp(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		wakeups := cron("0 4 29 2 *", "")
		wakeups.AfterStartup = []time.Duration{0}
		job, starts := fx.countingJob("both", wakeups)
		backendtest.Install(fx, fx, job)
		testwait.Until(fx, "installing wakes it", func() bool { return starts() == 1 })
		if err := systemdtest.Reboot(); err != nil {
			fx.Fatal(err)
		}
		testwait.Until(fx, "booting wakes it", func() bool { return starts() == 2 })
	})
}

func TestWatchedFolderWakesWithoutLimit(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		dir := filepath.Join(fx.config.Home, `wake 100%n "x"`)
		job := backendtest.Job(backends.QueueKeeper, backends.Wakeups{WatchDir: dir})
		job.Command = []string{"/bin/rmdir", dir + "/work"}
		unit := backendtest.Install(fx, fx, job)
		for range 12 { // twice systemd's own start limit
			if err := os.MkdirAll(dir+"/work", 0o755); err != nil {
				fx.Fatal(err)
			}
			testwait.Until(fx, "the work is taken", func() bool {
				_, err := os.Stat(dir + "/work")
				return err != nil
			})
		}
		if state := backendtest.Observe(fx, fx, unit); !state.Armed {
			fx.Errorf("state is %+v", state)
		}
	})
}

func TestStopOutlastsAWakeup(t *testing.T) {
	// The first run starts its own unit while it is being stopped.
	const wakeWhileStopping = `[ -e "$0" ] || trap 'systemctl --user start --no-block $1; exit' TERM
		touch "$0"; sleep 600 & wait`
	withManager(t, backends.User, func(fx fixture) {
		job, up := backendtest.Job("job", backends.Wakeups{}), filepath.Join(fx.config.Home, "up")
		job.Command = []string{"/bin/sh", "-c", wakeWhileStopping, up, "svcplan.demo.job.service"}
		unit := backendtest.Install(fx, fx, job)
		fx.sh("systemctl --user start --no-block svcplan.demo.job.service")
		testwait.Until(fx, "the job is up", func() bool {
			_, err := os.Stat(up)
			return err == nil
		})
		if err := fx.Stop(fx.Context(), job.Ref); err != nil {
			fx.Fatal(err)
		}
		if state := backendtest.Observe(fx, fx, unit); state.Running {
			fx.Errorf("state is %+v", state)
		}
	})
}

// queueStart queues a start of the unit behind one that never ends.
func (fx fixture) queueStart(name string) {
	fx.Helper()
	fx.sh("systemctl --user stop " + name)
	fx.sh("systemd-run --user --no-block -p Type=oneshot -p Before=" + name + " sleep 600")
	fx.sh("systemctl --user start --no-block " + name)
}

func (fx fixture) wantStartWithdrawn(name string, act func() error) {
	fx.Helper()
	fx.queueStart(name)
	pending := func() string { return fx.sh("systemctl --user list-jobs --no-legend " + name) }
	if jobs := pending(); !strings.Contains(jobs, "waiting") {
		fx.Fatalf("the start does not wait: %q", jobs)
	}
	if err := act(); err != nil {
		fx.Fatal(err)
	}
	if jobs := pending(); strings.Contains(jobs, name) {
		fx.Errorf("the manager will still start it: %s", jobs)
	}
}

func TestStopWithdrawsAStartThatWaits(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		job := backendtest.Job("job", backends.Wakeups{})
		backendtest.Install(fx, fx, job)
		fx.wantStartWithdrawn("svcplan.demo.job.service", func() error { return fx.Stop(fx.Context(), job.Ref) })
	})
}

func TestDisarmingWithdrawsATimersStartThatWaits(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		unit := backendtest.Install(fx, fx, backendtest.Job("job", cron("0 4 29 2 *", "")))
		disarmed := []backends.Target{{Unit: unit, State: backends.State{Loaded: true}}}
		fx.wantStartWithdrawn("svcplan.demo.job.timer", func() error { return fx.Activate(fx.Context(), disarmed) })
	})
}

func TestAWaitingStartDoesNotFailARemoval(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		unit := backendtest.Install(fx, fx, backendtest.Job("job", cron("0 4 29 2 *", "")))
		fx.queueStart("svcplan.demo.job.timer")
		fx.queueStart("svcplan.demo.job.service")
		fx.sh("find ~/.config/systemd/user -name 'svcplan.*' -delete")
		if err := fx.Activate(fx.Context(), []backends.Target{{Unit: unit}}); err != nil {
			fx.Error(err)
		}
		if err := fx.Stop(fx.Context(), unit.Ref); err != nil {
			fx.Error(err)
		}
	})
}

func TestSandboxLeavesOnlyWritablePathsOpen(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		const name = `a "b" 100%n $c \é:d`
		inTmp, inState := filepath.Join(fx.TempDir(), name), filepath.Join("/var/lib", name)
		job := backendtest.Job("boxed", backends.Wakeups{})
		job.Sandbox = &backends.Sandbox{Writable: []string{inTmp, inState, "/var/lib/absent"}}
		const script = `touch /var/lib/escaped; touch "$1/ok" "$0/ok"`
		job.Command = []string{"/bin/sh", "-c", script, inTmp, inState}
		if err := errors.Join(os.Mkdir(inTmp, 0o755), os.Mkdir(inState, 0o755)); err != nil {
			fx.Fatal(err)
		}
		backendtest.Install(fx, fx, job)
		fx.sh("systemctl start svcplan.demo.boxed.service")
		testwait.Until(fx, "the job has ended", func() bool {
			return fx.sh("systemctl show -P MainPID svcplan.demo.boxed.service") == "0\n"
		})
		for path, want := range map[string]bool{inTmp + "/ok": true, inState + "/ok": true, "/var/lib/escaped": false} {
			if _, err := os.Stat(path); (err == nil) != want {
				fx.Errorf("%s exists: %t", path, !want)
			}
		}
	})
}

func TestObserveFindsWhatPeopleDo(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		const enter = "cd ~/.config/systemd/user; u=svcplan.demo.job; "
		job := backendtest.Job("job", cron("0 4 29 2 *", ""))
		for _, c := range []struct {
			do, detail string
			kind       backends.FaultKind
			stray      bool
		}{
			{"systemctl --user stop $u.timer", "timer unit is stopped", backends.FaultPlatform, false},
			{
				"mkdir $u.service.d; touch $u.service.d/override.conf $u.service.d/.hidden.conf",
				"drop-in", backends.FaultSpec, true,
			},
			{"systemctl --user set-property --runtime $u.service CPUWeight=5", "drop-in", backends.FaultSpec, true},
			{"systemctl --user mask --runtime $u.service", "masked", backends.FaultPlatform, true},
			{"ln -sf /dev/null $u.service", "masked", backends.FaultPlatform, false},
			{"systemctl --user add-wants default.target $u.service", "enabled by hand", backends.FaultPlatform, true},
			{
				"sed -i /ExecStart/d $u.service; systemctl --user daemon-reload",
				"bad-setting", backends.FaultPlatform, false,
			},
		} {
			unit := backendtest.Install(fx, fx, job)
			fx.sh(enter + c.do)
			state := backendtest.Observe(fx, fx, unit)
			if len(state.Faults) != 1 {
				fx.Fatalf("after `%s` the faults are %+v", c.do, state.Faults)
			}
			fault := state.Faults[0]
			classified := fault.Kind == c.kind && fault.Stray == c.stray
			if !classified || !strings.Contains(fault.Detail, c.detail) {
				fx.Errorf("after `%s` the fault is %+v", c.do, fault)
			}
			err := fx.Activate(fx.Context(), []backends.Target{{Unit: unit, State: state}})
			if err := errors.Join(err, os.Remove(fault.Path)); err != nil {
				fx.Errorf("going back to the state after `%s`: %v", c.do, err)
			}
		}
	})
}

func TestActivateNoticesAUnitThatDoesNotLoad(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		for _, wakeups := range []backends.Wakeups{{}, every(time.Hour)} {
			job := backendtest.Job("job", wakeups)
			job.Native.SystemdService = map[string][]string{"ExecStartPre": {"not/absolute"}}
			unit := backendtest.Render(fx, fx, job)
			backendtest.Write(fx, "", unit)
			target := backends.Target{Unit: unit, State: backends.State{Loaded: true, Armed: true}}
			err := fx.Activate(fx.Context(), []backends.Target{target})
			if _, ok := errors.AsType[*backends.CommandError](err); !ok {
				fx.Errorf("with %+v, Activate gives %v", wakeups, err)
			}
		}
	})
}

func TestCheckNamesWhatWouldFailSilently(t *testing.T) {
	withManager(t, backends.User, func(fx fixture) {
		fx.sh(`mkdir -p ~/machine/proc/sys/user; echo 0 >~/machine/proc/sys/user/max_user_namespaces`)
		config := fx.config
		config.Root, config.ConfigHome, config.UID = config.Home+"/machine", "/elsewhere", 1000
		var got []string
		for _, f := range systemd.New(config).Check(fx.Context(), everyKindOfJob()) {
			got = append(got, f.Name+" "+string(f.Status))
			if (f.Action == "") != (f.Status == backends.Pass) {
				fx.Errorf("finding %+v", f)
			}
		}
		want := []string{
			"scheduler pass", "unit-folder fail", "linger warn", "memory-limit warn", "cpu-limit warn", "sandbox warn",
		}
		if !slices.Equal(got, want) {
			fx.Errorf("findings are %q, want %q", got, want)
		}

		_ = os.Setenv("XDG_RUNTIME_DIR", fx.TempDir()) // this process runs no other test
		_, err := fx.Observe(fx.Context(), nil)
		if !errors.Is(err, backends.ErrUnreachable) || fx.Check(fx.Context(), nil)[0].Status != backends.Fail {
			fx.Errorf("with no manager, Observe gives %v", err)
		}
	})
}
