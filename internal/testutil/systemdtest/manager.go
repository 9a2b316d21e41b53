// Package systemdtest starts real systemd managers that are thrown away after use.
//
// Start with [Run]. Each manager has its own mount, PID and cgroup namespaces, so
// many can run at once, none sees the machine's units, and nothing that one
// started outlives it. That takes Linux, root and systemd's binaries.
package systemdtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// ErrUnavailable means that this machine cannot run a manager.
var ErrUnavailable = errors.New("cannot start a throwaway systemd")

// Options say what manager to start.
type Options struct {
	Scope backends.Scope
	// Stock gives a user manager its generators, and a home folder on disk, so
	// that reloads and writes cost what they do for users.
	Stock bool
}

// Manager is a running manager.
type Manager struct {
	// Home is the empty home folder that commands get.
	Home string

	scope  backends.Scope
	init   *exec.Cmd
	log    bytes.Buffer
	exited chan struct{}
	// cgroup and dir are removed at the end.
	cgroup, dir string
}

// Command returns a command that runs beside the manager.
func (m *Manager) Command(ctx context.Context, name string, args ...string) *exec.Cmd {
	dir, _ := os.Getwd()
	enter := []string{
		"--target", strconv.Itoa(m.init.Process.Pid),
		"--mount", "--pid", "--cgroup", "--uts", "--ipc", "--net",
		"--", "env", "-C", dir, name,
	}
	cmd := exec.CommandContext(ctx, "nsenter", append(enter, args...)...)
	dropped := []string{"DBUS_SESSION_BUS_ADDRESS", "INVOCATION_ID", "SVCPLAN_STATE_DIR", "SVCPLAN_CONFIG"}
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return strings.HasPrefix(name, "XDG_") || slices.Contains(dropped, name)
	})
	cmd.Env = append(cmd.Env, "HOME="+m.Home, "SVCPLAN_SCOPE="+string(m.scope))
	if m.scope == backends.User {
		cmd.Env = append(cmd.Env, "XDG_RUNTIME_DIR=/run/user/0")
	}
	return cmd
}

// awaitBoot returns once the manager answers.
func (m *Manager) awaitBoot() error {
	return poll(func() (bool, error) {
		select {
		case <-m.exited:
			return false, fmt.Errorf("%w: %s", ErrUnavailable, bytes.TrimSpace(m.log.Bytes()))
		default:
		}
		// Until init has made its mounts, systemctl would reach the machine's own manager.
		if _, err := os.Stat(fmt.Sprintf("/proc/%d/root/run/systemdtest", m.init.Process.Pid)); err != nil {
			return false, nil
		}
		out, _ := m.Command(context.Background(), "systemctl", "--"+string(m.scope), "is-system-running").Output()
		return slices.Contains([]string{"running", "degraded"}, strings.TrimSpace(string(out))), nil
	})
}

// Close ends the manager and all that it started.
func (m *Manager) Close() error {
	if m.exited != nil {
		_ = m.init.Process.Kill() // the kernel ends a PID namespace with its first process
		<-m.exited
	}
	dirErr := os.RemoveAll(m.dir)
	cgroupErr := poll(func() (bool, error) { return removeCgroup(m.cgroup), nil })
	return errors.Join(dirErr, cgroupErr)
}

// removeCgroup removes folders only: a cgroup's files go with it.
func removeCgroup(dir string) bool {
	children, _ := os.ReadDir(dir)
	for _, child := range children {
		if child.IsDir() {
			removeCgroup(dir + "/" + child.Name())
		}
	}
	err := os.Remove(dir)
	return err == nil || errors.Is(err, os.ErrNotExist)
}

func poll(done func() (bool, error)) error {
	var err error
	ended := func() (ok bool) {
		ok, err = done()
		return ok || err != nil
	}
	if !testwait.InTime(ended) {
		return errors.New("timed out waiting for systemd")
	}
	return err
}
