package account

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/svcplan/svcplan/internal/host/capability"
)

const threadsHaveRights = true

// onSpareThread calls work on a thread that then ends, and with it the rights that work gave it.
func onSpareThread(work func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != os.Getpid() {
			done <- work()
			return
		}
		// The main thread cannot end. While it is held here, the work finds another.
		defer runtime.UnlockOSThread()
		done <- onSpareThread(work)
	}()
	return <-done
}

func (u *User) do(work func() error) error {
	return onSpareThread(func() error {
		if err := u.becomeOnThread(); err != nil {
			return fmt.Errorf("cannot act as %s: %v", u.Name, err) //nolint:errorlint // it is no refusal of the work
		}
		return work()
	})
}

// becomeOnThread leaves the real and saved ids root's, so that u cannot signal the thread.
// The functions of package syscall would change every thread.
func (u *User) becomeOnThread() error {
	if !u.keepsGroups() {
		var groups []int
		for _, group := range u.allGroups() {
			groups = append(groups, int(group))
		}
		if err := unix.Setgroups(groups); err != nil {
			return err
		}
	}
	const unchanged = ^uintptr(0)
	if _, _, errno := unix.RawSyscall(sysSetresgid, unchanged, uintptr(u.GID), unchanged); errno != 0 {
		return errno
	}
	if _, _, errno := unix.RawSyscall(sysSetresuid, unchanged, uintptr(u.UID), unchanged); errno != 0 {
		return errno
	}
	ambient := u.ambient()
	sets := [2]unix.CapUserData{
		{Effective: uint32(ambient), Permitted: uint32(ambient)},
		{Effective: uint32(ambient >> 32), Permitted: uint32(ambient >> 32)},
	}
	return unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
}

// ambient returns those of u's ambient capabilities that this thread has to give.
func (u *User) ambient() capability.Set {
	var sets [2]unix.CapUserData
	_ = unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) // else it has none
	permitted := capability.Set(sets[1].Permitted)<<32 | capability.Set(sets[0].Permitted)
	return u.Linux.Ambient & permitted &^ u.Linux.Dropped
}

func (u *User) keepsGroups() bool {
	if !u.Linux.MayKeepGroups {
		return false
	}
	setting, _ := os.ReadFile("/proc/self/setgroups")
	return bytes.HasPrefix(setting, []byte("deny"))
}

func (u *User) start(attributes *syscall.SysProcAttr, start func() error) error {
	attributes.Credential.NoSetGroups = u.keepsGroups()
	attributes.AmbientCaps = u.ambient().Numbers()
	if u.Linux.Dropped == 0 && u.Linux.SecureBits == 0 {
		return start()
	}
	// A child inherits these from the thread that forks it.
	return onSpareThread(func() error {
		if err := u.confineThread(); err != nil {
			return fmt.Errorf("cannot apply CapabilityBoundingSet and SecureBits: %w", err)
		}
		return start()
	})
}

func (u *User) confineThread() error {
	for _, number := range u.Linux.Dropped.Numbers() {
		if held, _ := unix.PrctlRetInt(unix.PR_CAPBSET_READ, number, 0, 0, 0); held != 1 {
			continue
		}
		if err := unix.Prctl(unix.PR_CAPBSET_DROP, number, 0, 0, 0); err != nil {
			return err
		}
	}
	bits := u.Linux.SecureBits
	if u.Linux.Ambient != 0 {
		bits &^= capability.KeepCapsLocked // capabilities outlast the change of user only by keep-caps
	}
	if bits == 0 {
		return nil
	}
	return unix.Prctl(unix.PR_SET_SECUREBITS, bits, 0, 0, 0)
}

func (u *User) readInput(path string, limit int64) (content []byte, err error) {
	err = u.do(func() (err error) {
		content, err = readPlain(path, limit, openAsStranger)
		return err
	})
	return content, err
}

// openAsStranger does not follow the links in /proc/self/fd, which lead any thread of
// this process to its open files, past the folders that guard them.
func openAsStranger(path string) (*os.File, error) {
	how := unix.OpenHow{Flags: uint64(inputFlags | unix.O_CLOEXEC), Resolve: unix.RESOLVE_NO_MAGICLINKS}
	fd, err := unix.Openat2(unix.AT_FDCWD, path, &how)
	switch {
	case err == nil:
		return os.NewFile(uintptr(fd), path), nil
	case errors.Is(err, unix.ENOSYS), errors.Is(err, unix.EPERM), errors.Is(err, unix.EINTR):
		return openInput(path) // an old kernel, or a filter
	}
	return nil, &os.PathError{Op: "open", Path: path, Err: err}
}

func (u *User) makeFolder(path string) error {
	return u.do(func() error { return os.MkdirAll(path, 0o755) })
}

func hasACL(path string) bool {
	for _, name := range []string{"system.posix_acl_access", "system.nfs4_acl"} {
		if _, err := unix.Getxattr(path, name, nil); err == nil {
			return true
		}
	}
	return false
}
