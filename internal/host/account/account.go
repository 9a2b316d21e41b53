// Package account finds Unix accounts, and lets root act with the rights of one.
//
// Start with [Lookup]. Whatever a runner does for a job that has a user goes through
// [User.Do], or through a method that also decides when root may step in, such as
// [User.ReadInput]. A nil *User is the caller, so that jobs without one need no other code.
package account

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/host/capability"
)

// ErrUnknown means that the account database has no such entry.
var ErrUnknown = errors.New("there is no")

// User is an account, and the rights that its processes get.
type User struct {
	Name string
	UID  uint32
	// GID is the group of its processes, which starts as the account's own.
	GID uint32
	// Groups are its other groups.
	Groups []uint32
	// Linux holds rights that other systems do not have.
	Linux Privileges

	accountGID uint32
}

// Privileges are the rights of a Linux process beside its ids. The zero value changes none.
type Privileges struct {
	// Ambient capabilities are given to the user, and Dropped ones leave its bounding set.
	Ambient, Dropped capability.Set
	SecureBits       uintptr
	// MayKeepGroups says that the caller was given the user's groups, so they will do
	// in a user namespace that forbids setting them.
	MayKeepGroups bool
}

// entry is a line of the user database.
type entry struct {
	name, uid, gid, home string
}

// Lookup finds an account by its name or number, in every source that the system has.
func Lookup(name string) (*User, error) {
	found, err := findUser(name)
	if err != nil {
		return nil, err
	}
	groups, err := findMemberships(found)
	if err != nil {
		return nil, err
	}
	var ids []uint32
	for _, text := range append([]string{found.uid, found.gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("cannot run as %s on this system", name)
		}
		ids = append(ids, uint32(id))
	}
	return &User{Name: found.name, UID: ids[0], GID: ids[1], Groups: ids[2:], accountGID: ids[1]}, nil
}

// LookupGroup returns the id of a group that is given by its name or number.
func LookupGroup(name string) (uint32, error) {
	text, err := findGroup(name)
	if err != nil {
		return 0, err
	}
	id, err := strconv.ParseUint(text, 10, 32)
	return uint32(id), err
}

// homes spares a plan of many services from asking the same question for each.
var homes sync.Map

// Home returns an account's home folder. The answer may be a few seconds old.
func Home(name string) (string, error) {
	ask, known := homes.LoadOrStore(name, sync.OnceValues(func() (entry, error) { return findUser(name) }))
	found, err := ask.(func() (entry, error))()
	if !known {
		time.AfterFunc(5*time.Second, func() { homes.Delete(name) })
	}
	return found.home, err
}

// Current returns the name and home folder of the caller's account.
func Current() (name, home string, err error) {
	if runtime.GOOS == "linux" {
		uid := strconv.Itoa(os.Getuid())
		found, err := userInFiles(uid) // every command asks, and this starts no process
		if err != nil {
			found, err = findUser(uid)
		}
		if err == nil {
			return found.name, found.home, nil
		}
	}
	current, err := user.Current()
	if err != nil {
		return "", "", err
	}
	return current.Username, current.HomeDir, nil
}

// allGroups returns the groups of u's processes, with GID among them as after a login.
func (u *User) allGroups() []uint32 {
	groups := []uint32{u.GID}
	for _, group := range u.Groups {
		if !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
	}
	return groups
}

// isLesser reports whether the caller is root and u is not.
func (u *User) isLesser() bool { return u != nil && u.UID != 0 && os.Geteuid() == 0 }
