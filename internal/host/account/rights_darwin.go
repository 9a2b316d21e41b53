package account

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

// Here all threads of a process have the same rights, so what reads or makes a file is left to a child.
const threadsHaveRights = false

func (u *User) do(work func() error) error { return work() }

func (u *User) start(_ *syscall.SysProcAttr, start func() error) error { return start() }

func (u *User) readInput(path string, limit int64) ([]byte, error) {
	if err := requirePlain(os.Stat(path)); err != nil {
		return nil, err
	}
	return u.runTool(path, "/usr/bin/head", "-c", strconv.FormatInt(max(limit, 1), 10)) // it refuses 0
}

func (u *User) makeFolder(path string) error {
	_, err := u.runTool(path, "/bin/mkdir", "-p")
	return err
}

// runTool runs one of the system's tools on path, as u. A failure counts as a lack of rights.
func (u *User) runTool(path, program string, flags ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, append(flags, "--", path)...)
	cmd.Dir, cmd.Env = "/", []string{}
	var out []byte
	err := u.Start(cmd, func() (err error) {
		out, err = cmd.Output()
		return err
	})
	if err != nil {
		return nil, &os.PathError{Op: program, Path: path, Err: fs.ErrPermission}
	}
	return out, nil
}

// hasACL is asked about a folder that its group can write to. Taking it for open is the safe side.
func hasACL(string) bool { return true }
