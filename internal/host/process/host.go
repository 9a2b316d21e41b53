package process

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"os/user"
	"strconv"
	"syscall"
	"time"
)

// Startup is one boot or login.
type Startup struct {
	// ID differs from one startup to the next, however the clock is set.
	ID string
	At time.Time
}

// LastBoot returns the boot that this process runs in.
func LastBoot() Startup { return lastStartup(false) }

// LastLogin returns the login that this process runs in, or else the boot.
func LastLogin() Startup { return lastStartup(true) }

// User is a Unix account.
type User struct {
	Name     string
	UID, GID uint32
	Groups   []uint32
}

// LookUser finds an account by its name or number.
func LookUser(name string) (*User, error) {
	account, err := user.Lookup(name)
	if err != nil {
		if account, _ = user.LookupId(name); account == nil {
			return nil, err
		}
	}
	groups, _ := account.GroupIds()
	var ids []uint32
	for _, text := range append([]string{account.Uid, account.Gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("cannot run as %s on this system", name)
		}
		ids = append(ids, uint32(id))
	}
	return &User{Name: account.Username, UID: ids[0], GID: ids[1], Groups: ids[2:]}, nil
}

// Detach runs this program again with args, out of reach of whatever ends the
// caller's process group, and returns its exit status. An interrupt is passed on.
// On SIGTERM it returns zero and leaves the program running.
func Detach(args ...string) (int, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	cmd := exec.Command(self, args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = os.Stdout, os.Stderr, detached()
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case err := <-ended:
			if cmd.ProcessState == nil {
				return 0, err
			}
			return exitOf(cmd.ProcessState).Code, nil
		case received := <-signals:
			if received != os.Interrupt {
				return 0, nil
			}
			_ = cmd.Process.Signal(received) // it may have just ended
		}
	}
}
