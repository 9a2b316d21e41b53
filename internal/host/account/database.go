package account

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"strings"
	"time"
)

// On Linux, package os/user reads only /etc/passwd and /etc/group in a binary without cgo.
// So getent is asked, which knows LDAP, SSSD and the other sources of NSS.

var (
	// getentPaths stand in for the caller's PATH, which root must not trust.
	getentPaths = []string{"/usr/bin/getent", "/bin/getent", "/run/current-system/sw/bin/getent"}
	// getentTimeout outlasts the usual wait of NSS for a server that is down.
	getentTimeout = 30 * time.Second

	errNoGetent = errors.New("getent cannot be asked")
)

// getent returns the entry for key in a database, or "" if there is none.
func getent(database, key string) (string, error) {
	program := getentProgram()
	if program == "" {
		return "", errNoGetent
	}
	ctx, cancel := context.WithTimeout(context.Background(), getentTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, database, "--", key)
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	const notFound = 2
	switch {
	case err == nil:
		line, _, _ := strings.Cut(string(out), "\n")
		return line, nil
	case ctx.Err() != nil:
		return "", fmt.Errorf("`getent %s %s` gave no answer within %s; check the sources in /etc/nsswitch.conf",
			database, key, getentTimeout)
	case cmd.ProcessState.ExitCode() == notFound:
		return "", nil
	}
	return "", errNoGetent // that of musl lacks some databases, and a unit's filter may kill it
}

func getentProgram() string {
	if runtime.GOOS != "linux" {
		return ""
	}
	for _, path := range getentPaths {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

func findUser(name string) (entry, error) {
	line, err := getent("passwd", name)
	if err != nil && !errors.Is(err, errNoGetent) {
		return entry{}, err
	}
	if fields := strings.Split(line, ":"); len(fields) >= 7 {
		return entry{name: fields[0], uid: fields[2], gid: fields[3], home: fields[len(fields)-2]}, nil
	}
	return userInFiles(name)
}

// userInFiles asks package os/user, which on other systems than Linux knows every account.
func userInFiles(name string) (entry, error) {
	found, err := user.Lookup(name)
	if err != nil {
		found, err = user.LookupId(name)
	}
	if err != nil {
		return entry{}, fmt.Errorf("%w user %s", ErrUnknown, name)
	}
	return entry{name: found.Username, uid: found.Uid, gid: found.Gid, home: found.HomeDir}, nil
}

// findMemberships returns the ids of the groups that list the account as a member.
func findMemberships(of entry) ([]string, error) {
	line, err := getent("initgroups", of.name)
	if errors.Is(err, errNoGetent) {
		groups, _ := (&user.User{Username: of.name, Uid: of.uid, Gid: of.gid}).GroupIds()
		return groups, nil
	}
	return strings.Fields(strings.TrimPrefix(line, of.name)), err // the name may have spaces
}

func findGroup(name string) (id string, err error) {
	line, err := getent("group", name)
	if err != nil && !errors.Is(err, errNoGetent) {
		return "", err
	}
	if fields := strings.Split(line, ":"); len(fields) >= 4 {
		return fields[2], nil
	}
	found, err := user.LookupGroup(name)
	if err != nil {
		found, err = user.LookupGroupId(name)
	}
	if err != nil {
		return "", fmt.Errorf("%w group %s", ErrUnknown, name)
	}
	return found.Gid, nil
}
