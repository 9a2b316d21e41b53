package systemdtest

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/svcplan/svcplan/backends"
)

//go:embed init.sh
var initScript string

// Start boots a manager. The caller must close it.
func Start(options Options) (*Manager, error) {
	systemd, err := findSystemd()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	m := &Manager{scope: options.Scope, Home: "/run/home"}
	if m.cgroup, err = newCgroup(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if err := m.boot(systemd, options); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func (m *Manager) boot(systemd string, options Options) (err error) {
	if err := os.Chmod(m.cgroup, 0o755); err != nil { // for services of other users
		return err
	}
	stock := ""
	if options.Stock {
		if m.dir, err = os.MkdirTemp("/var/tmp", "svcplan-home-"); err != nil {
			return err
		}
		m.Home, stock = m.dir, "yes"
	}
	// A cgroup namespace is rooted at its creator's cgroup, so join the new cgroup first.
	const enter = `echo 0 >"$1/cgroup.procs" && exec unshare --mount --cgroup sh -c "$2"`
	m.init = exec.Command("sh", "-c", enter, "sh", m.cgroup, initScript)
	m.init.Env = []string{
		"PATH=/usr/sbin:/usr/bin:/sbin:/bin",
		"HOME=" + m.Home,
		"SCOPE=" + string(m.scope),
		"STOCK=" + stock,
		"SYSTEMD=" + systemd,
	}
	m.init.Dir = "/"
	m.init.Stdout, m.init.Stderr = &m.log, &m.log
	m.init.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWPID,
		Pdeathsig:  syscall.SIGKILL,
		Setsid:     true,
	}
	if m.scope == backends.System {
		// A system manager sets the host name and configures the loopback device.
		m.init.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUTS | syscall.CLONE_NEWIPC | syscall.CLONE_NEWNET
	}
	if err := m.init.Start(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	m.exited = make(chan struct{})
	go func() {
		_ = m.init.Wait() // it ends only by being killed, or with a message in the log
		close(m.exited)
	}()
	return m.awaitBoot()
}

func findSystemd() (string, error) {
	if os.Geteuid() != 0 {
		return "", errors.New("it needs root")
	}
	for _, tool := range []string{"systemctl", "unshare", "nsenter"} {
		if _, err := exec.LookPath(tool); err != nil {
			return "", err
		}
	}
	if systemd, err := exec.LookPath("/usr/lib/systemd/systemd"); err == nil {
		return systemd, nil
	}
	return exec.LookPath("/lib/systemd/systemd")
}

// newCgroup makes a group below this process's own.
func newCgroup() (string, error) {
	memberships, err := os.ReadFile("/proc/self/cgroup")
	if err != nil {
		return "", err
	}
	_, own, _ := strings.Cut("\n"+string(memberships), "\n0::")
	own, _, _ = strings.Cut(own, "\n")
	for _, mount := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified"} {
		if _, err := os.Stat(filepath.Join(mount, "cgroup.controllers")); err == nil {
			return os.MkdirTemp(filepath.Join(mount, own), "svcplan-test-")
		}
	}
	return "", errors.New("it needs cgroup v2")
}
