package vmtest

import (
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// ClockLayout is how qemu and the scripts write the guest's time, which is UTC.
const ClockLayout = "2006-01-02T15:04:05"

var errOff = errors.New("the machine is off: power it on first")

// PowerOn boots with the hardware clock at the given time. Like [Machine.Reboot],
// it returns when the guest takes commands, which is before the boot has ended.
func (m *Machine) PowerOn(clock time.Time) (err error) {
	if m.qemu != nil {
		return errors.New("the machine is on already")
	}
	if m.qemu, err = startQEMU(m.image, m.dir, clock); err != nil {
		return err
	}
	if err := m.qemu.root.awaitStart(); err != nil {
		return err
	}
	if m.hasFiles {
		return nil
	}
	return m.unpack()
}

// PowerOff shuts down in good order.
func (m *Machine) PowerOff() error {
	if err := m.leave("poweroff"); err != nil {
		return err
	}
	if !testwait.InTime(m.qemu.hasEnded) {
		return fmt.Errorf("the machine is still on after %s", testwait.Timeout)
	}
	return m.CutPower()
}

// CutPower stops the machine at once. What it had not synced is lost.
func (m *Machine) CutPower() error {
	if m.qemu == nil {
		return errOff
	}
	m.qemu.kill()
	m.qemu = nil
	return nil
}

// Reboot shuts down in good order, and boots.
func (m *Machine) Reboot() error { return m.restart("reboot") }

// SoftReboot restarts all but the kernel. It takes systemd 254.
func (m *Machine) SoftReboot() error { return m.restart("soft-reboot") }

func (m *Machine) restart(verb string) error {
	if err := m.leave(verb); err != nil {
		return err
	}
	return m.qemu.root.awaitStart()
}

// leave gives systemctl a verb that ends both agents, perhaps before they can answer.
func (m *Machine) leave(verb string) error {
	if m.qemu == nil {
		return errOff
	}
	err := m.qemu.root.send("systemctl", "--ignore-inhibitors", verb)
	m.qemu.root.ready = false
	m.qemu.login.ready = false
	return err
}

// Suspend has the machine sleep in memory for so long, and wakes it.
func (m *Machine) Suspend(length time.Duration) (err error) {
	if m.qemu == nil {
		return errOff
	}
	// This one returns only after the wake, when the serial line works again.
	if err := m.qemu.root.send("systemctl", "start", "suspend.target"); err != nil {
		return err
	}
	var state runState
	testwait.InTime(func() bool {
		state, err = m.qemu.ask("query-status")
		return err != nil || state == suspended
	})
	if state != suspended {
		return errors.Join(errors.New("the machine did not go to sleep"), err)
	}
	time.Sleep(length)
	if _, err := m.qemu.ask("system_wakeup"); err != nil {
		return err
	}
	_, err = m.qemu.root.await(fmt.Sprintf("done %d ", m.qemu.root.sent))
	return err
}
