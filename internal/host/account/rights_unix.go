//go:build unix

package account

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// Start has cmd run as u. It calls start, which must start cmd on the goroutine that it is called on.
func (u *User) Start(cmd *exec.Cmd, start func() error) error {
	if u == nil || int(u.UID) == os.Geteuid() {
		return start()
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: u.UID, Gid: u.GID, Groups: u.allGroups()}
	return u.start(cmd.SysProcAttr, start)
}

// CheckExecutable returns an error if u may not run the program at path. Call it within [User.Do].
func (u *User) CheckExecutable(path string) error {
	if u == nil {
		return nil
	}
	return unix.Faccessat(unix.AT_FDCWD, path, unix.X_OK, unix.AT_EACCESS)
}

// inputFlags neither wait for a pipe's writer nor take a terminal.
const inputFlags = os.O_RDONLY | syscall.O_NONBLOCK | syscall.O_NOCTTY

func openInput(path string) (*os.File, error) { return os.OpenFile(path, inputFlags, 0) }
