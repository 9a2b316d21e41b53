// Package backendtest runs a test against every backend.
//
// Start with [Each]. systemd is the real thing. launchd and Task Scheduler exist
// only on their own systems, so [Launchd] and [Scheduler] stand in for their
// tools: they keep state, start real processes, refuse what the originals are
// known to refuse, and share no code with the backends. Their clocks never tick.
package backendtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

// Rig is a scheduler in user scope that holds nothing yet.
type Rig struct {
	// Name is that of the backend.
	Name   string
	Config backends.Config
	New    func(backends.Config) backends.Backend
	// Reboot makes the scheduler end its processes, forget what is volatile and
	// start from the disk.
	Reboot func()
}

// Each runs body in a parallel subtest for each backend.
func Each(t *testing.T, body func(t *testing.T, rig *Rig)) {
	t.Helper()
	t.Run("systemd", func(t *testing.T) {
		t.Parallel()
		systemdtest.Run(t, backends.User, func(t *testing.T) { body(t, systemdRig(t)) })
	})
	t.Run("launchd", func(t *testing.T) {
		t.Parallel()
		sim, config := NewLaunchd(t)
		body(t, &Rig{Name: "launchd", Config: config, New: launchd.New, Reboot: sim.Reboot})
	})
	t.Run("schtasks", func(t *testing.T) {
		t.Parallel()
		sim, config := NewScheduler(t)
		body(t, &Rig{Name: "schtasks", Config: config, New: schtasks.New, Reboot: sim.Reboot})
	})
}

func systemdRig(t *testing.T) *Rig {
	config := userConfig(os.Getenv("HOME"))
	config.User, config.UID = "root", 0
	config.RuntimeDir = os.Getenv("XDG_RUNTIME_DIR")
	config.Exec = Exec
	return &Rig{Name: "systemd", Config: config, New: systemd.New, Reboot: func() {
		if err := systemdtest.Reboot(); err != nil {
			t.Fatal(err)
		}
	}}
}

func userConfig(home string) backends.Config {
	return backends.Config{
		Scope: backends.User, User: "user", UID: 501, Home: home, Zone: time.UTC,
		ConfigHome: filepath.Join(home, ".config"), StateDir: filepath.Join(home, ".local/state/svcplan"),
	}
}

func simulatedConfig(t *testing.T, tool backends.Exec) backends.Config {
	if runtime.GOOS == "windows" {
		t.Skip("the simulators start Unix processes")
	}
	config := userConfig(t.TempDir())
	config.Exec = tool
	return config
}

// Exec is a [backends.Exec] that runs real programs.
func Exec(ctx context.Context, argv ...string) ([]byte, error) {
	out, err := exec.CommandContext(ctx, argv[0], argv[1:]...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		stderr := string(bytes.TrimSpace(exit.Stderr))
		return out, &backends.CommandError{Argv: argv, Status: exit.ExitCode(), Stderr: stderr}
	}
	return out, err
}

// refusal returns the error of a simulated tool. The simulator's Exec fills in the command.
func refusal(status int, format string, args ...any) *backends.CommandError {
	return &backends.CommandError{Status: status, Stderr: fmt.Sprintf(format, args...)}
}
