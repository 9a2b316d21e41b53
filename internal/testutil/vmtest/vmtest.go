// Package vmtest boots a throwaway Debian under qemu, for what only a whole machine
// shows: boots, logins, power cuts, mounts, cgroup limits and the journal. Start with [New].
//
// The image comes from .ci/boot, which puts the folder guest/ into it. The machine has
// no network device: commands go down serial lines, and files come as a disk.
package vmtest

import (
	"archive/tar"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// Image is a folder that .ci/boot has built. No machine changes it.
type Image string

// SystemdVersion returns the major version of the image's systemd.
func (i Image) SystemdVersion() (int, error) {
	text, err := os.ReadFile(i.file("systemd-version"))
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

func (i Image) file(name string) string { return filepath.Join(string(i), name) }

// WorkDir is where commands start. Every account may write there.
const WorkDir = "/work"

// Machine is one virtual machine, whose disk lasts until [Machine.Close].
type Machine struct {
	image Image
	dir   string
	// hasFiles is whether the guest has unpacked the disk of files.
	hasFiles bool
	// qemu is nil while the power is off.
	qemu *qemu
}

// New makes a machine that is switched off. It will find the content of
// the folder files in [WorkDir], and the program in /usr/local/bin.
func New(image Image, files, program string) (*Machine, error) {
	// A test's own folder can be too long a path for a socket.
	dir, err := os.MkdirTemp("", "vmtest-")
	if err != nil {
		return nil, err
	}
	m := &Machine{image: image, dir: dir}
	if err := errors.Join(m.makeOverlay(), m.pack(files, program)); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// Close cuts the power and removes the disk.
func (m *Machine) Close() {
	if m.qemu != nil {
		m.qemu.kill()
	}
	_ = os.RemoveAll(m.dir)
}

func (m *Machine) makeOverlay() error {
	overlay := filepath.Join(m.dir, overlayFile)
	create := exec.Command("qemu-img", "create", "-f", "qcow2", "-F", "raw", "-b", m.image.file("disk"), overlay)
	if out, err := create.CombinedOutput(); err != nil {
		return fmt.Errorf("making a disk from %s: %w\n%s", m.image, err, out)
	}
	return nil
}

// pack writes the archive that the guest sees as its second disk.
func (m *Machine) pack(files, program string) (err error) {
	binary, err := os.ReadFile(program)
	if err != nil {
		return err
	}
	disk, err := os.Create(filepath.Join(m.dir, archiveFile))
	if err != nil {
		return err
	}
	archive := tar.NewWriter(disk)
	defer func() { err = errors.Join(err, archive.Close(), disk.Close()) }()

	header := &tar.Header{Name: packedProgram, Mode: 0o755, Size: int64(len(binary))}
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	if _, err := archive.Write(binary); err != nil {
		return err
	}
	return archive.AddFS(os.DirFS(files))
}

const packedProgram = ".program"

// unpack puts the files in place, and on the disk, so that a power cut leaves them.
func (m *Machine) unpack() error {
	const script = `mkdir "$1" && cd "$1" && tar -xmf /dev/vdb --no-same-owner &&
		mv "$2" /usr/local/bin/svcplan && chmod -R a+rX,go-w . && chmod 777 . && sync`
	err := m.qemu.root.check("sh", "-c", script, "unpack", WorkDir, packedProgram)
	m.hasFiles = err == nil
	return err
}
