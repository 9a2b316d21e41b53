package vmtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// AsRoot runs a command as root, outside any login session.
func (m *Machine) AsRoot(argv ...string) (Result, error) {
	if m.qemu == nil {
		return Result{}, errOff
	}
	return m.qemu.root.run(argv...)
}

// AsUser runs a command in the session that [Machine.Login] opened.
func (m *Machine) AsUser(argv ...string) (Result, error) {
	if m.qemu == nil {
		return Result{}, errOff
	}
	return m.qemu.login.run(argv...)
}

// Login logs the account "tester" in on a terminal.
func (m *Machine) Login() error {
	if m.qemu == nil {
		return errOff
	}
	if err := m.qemu.root.check("systemctl", "restart", "test-login.service"); err != nil {
		return err
	}
	return m.qemu.login.awaitStart()
}

// Logout ends the login shell. logind closes the session some time after.
func (m *Machine) Logout() error {
	if m.qemu == nil {
		return errOff
	}
	return m.qemu.login.quit()
}

// Logs returns the end of the journal, or of the console where the guest does not answer.
func (m *Machine) Logs() string {
	// The kernel's hundreds of lines at each boot would crowd out the rest.
	const journal = `journalctl --no-pager --no-hostname -n 2000 | grep -v ' kernel: ' | tail -n 250`
	result, err := m.AsRoot("sh", "-c", journal)
	if err == nil {
		return "The journal ends:\n" + result.Stdout
	}
	console, _ := os.ReadFile(filepath.Join(m.dir, consoleFile))
	lines := strings.SplitAfter(string(console), "\n")
	last := lines[max(0, len(lines)-80):]
	return fmt.Sprintf("The journal cannot be read: %v\nThe console ends:\n%s", err, strings.Join(last, ""))
}
