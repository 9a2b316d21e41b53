package vmtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// The files in a machine's folder.
const (
	overlayFile   = "disk.qcow2"
	archiveFile   = "files.tar"
	consoleFile   = "console.log"
	rootSocket    = "root.sock"
	loginSocket   = "login.sock"
	monitorSocket = "monitor.sock"
)

// qemu is the emulator's process, from power on to power off.
type qemu struct {
	process *exec.Cmd
	// ended is closed once the process has gone.
	ended       chan struct{}
	root, login *agent
	monitor     net.Conn
	replies     *json.Decoder
}

func qemuArguments(image Image, clock time.Time) []string {
	const listens = ",server=on,wait=off"
	return []string{
		"-nodefaults", "-nic", "none", "-display", "none",
		"-accel", "tcg", "-m", "1G",
		"-rtc", "base=" + clock.UTC().Format(ClockLayout),
		"-kernel", image.file("kernel"),
		"-initrd", image.file("initrd"),
		"-append", "root=/dev/vda ro console=ttyS0 quiet systemd.show_status=1 mitigations=off",
		"-drive", "if=virtio,format=qcow2,file=" + overlayFile,
		"-drive", "if=virtio,format=raw,readonly=on,file=" + archiveFile,
		"-device", "virtio-rng-pci",
		"-serial", "file:" + consoleFile,
		"-serial", "unix:" + rootSocket + listens,
		"-serial", "unix:" + loginSocket + listens,
		"-qmp", "unix:" + monitorSocket + listens,
		// The guest stands still until every line is connected, so that none of its words are lost.
		"-S",
	}
}

func startQEMU(image Image, dir string, clock time.Time) (*qemu, error) {
	var complaints bytes.Buffer
	q := &qemu{process: exec.Command("qemu-system-x86_64", qemuArguments(image, clock)...), ended: make(chan struct{})}
	q.process.Dir = dir
	q.process.Stderr = &complaints
	endWithTest(q.process)
	if err := q.process.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = q.process.Wait()
		close(q.ended)
	}()
	if err := q.connect(dir); err != nil {
		q.kill()
		return nil, fmt.Errorf("starting qemu: %w\n%s", err, &complaints)
	}
	return q, nil
}

func (q *qemu) connect(dir string) error {
	root, err := q.dial(filepath.Join(dir, rootSocket))
	if err != nil {
		return err
	}
	q.root = newAgent(root)
	login, err := q.dial(filepath.Join(dir, loginSocket))
	if err != nil {
		return err
	}
	q.login = newAgent(login)
	if q.monitor, err = q.dial(filepath.Join(dir, monitorSocket)); err != nil {
		return err
	}
	q.replies = json.NewDecoder(q.monitor)
	if _, err := q.ask("qmp_capabilities"); err != nil {
		return err
	}
	_, err = q.ask("cont")
	return err
}

func (q *qemu) dial(socket string) (conn net.Conn, err error) {
	testwait.InTime(func() bool {
		conn, err = net.Dial("unix", socket)
		return err == nil || q.hasEnded()
	})
	return conn, err
}

// runState is what qemu's query-status says of the guest.
type runState string

const suspended runState = "suspended"

// ask gives qemu's monitor a command, and returns the state in its answer, if there is one.
func (q *qemu) ask(command string) (runState, error) {
	_ = q.monitor.SetDeadline(time.Now().Add(testwait.Timeout))
	if _, err := fmt.Fprintf(q.monitor, "{\"execute\": %q}\n", command); err != nil {
		return "", err
	}
	for {
		var reply struct {
			Return *struct{ Status runState }
			Error  *struct{ Desc string }
		}
		if err := q.replies.Decode(&reply); err != nil {
			return "", fmt.Errorf("asking qemu for %s: %w", command, err)
		}
		switch { // anything else is a greeting or an event
		case reply.Error != nil:
			return "", errors.New(reply.Error.Desc)
		case reply.Return != nil:
			return reply.Return.Status, nil
		}
	}
}

func (q *qemu) hasEnded() bool {
	select {
	case <-q.ended:
		return true
	default:
		return false
	}
}

// kill ends the process, and with it whatever the guest had not written to its disk.
func (q *qemu) kill() {
	_ = q.process.Process.Kill()
	<-q.ended
	for _, a := range []*agent{q.root, q.login} {
		if a != nil {
			_ = a.line.Close()
		}
	}
	if q.monitor != nil {
		_ = q.monitor.Close()
	}
}
