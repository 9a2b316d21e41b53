//go:build unix

package account

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// findOpenStep follows path as the kernel would, to the first entry that u can replace
// or make. A nil u stands for any account but root. What cannot be told counts as found.
func findOpenStep(path string, u *User) (_ openStep, found bool) {
	const maxLinks = 40
	if !filepath.IsAbs(path) {
		return openStep{dir: ".", rest: path}, true
	}
	dir, names := "/", strings.Split(path, "/")
	for links := 0; len(names) > 0; {
		here := openStep{dir: dir, rest: strings.Join(names, "/")}
		name := names[0]
		next := filepath.Join(dir, name) // dir has no links, so this is right for .. too
		names = names[1:]
		if slices.Contains([]string{"", ".", ".."}, name) {
			dir = next
			continue
		}

		folder, err := os.Lstat(dir)
		if err != nil {
			return here, true
		}
		here.owner = ownerOf(folder)
		entry, err := os.Lstat(next)
		switch {
		case u.canReplace(dir, folder, entry):
			return here, true
		case err != nil:
			return here, !errors.Is(err, fs.ErrNotExist)
		case entry.Mode()&fs.ModeSymlink == 0:
			dir = next
			continue
		}

		target, err := os.Readlink(next)
		if links++; err != nil || links > maxLinks {
			return here, true
		}
		if filepath.IsAbs(target) {
			dir = "/"
		}
		names = append(strings.Split(target, "/"), names...)
	}
	return openStep{}, false
}

// canReplace reports whether u can put something else in the place of a folder's entry,
// which is nil if there is none. It goes by owners and modes, and not by trying: a folder
// that is read-only in a job's sandbox is not so outside.
func (u *User) canReplace(dir string, folder, entry fs.FileInfo) bool {
	if u.owns(folder) {
		return true
	}
	mode := folder.Mode()
	// With an ACL, the group's bits are the most that any user it names may do.
	asGroup := mode&0o020 != 0 && (u.isInGroupOf(folder) || hasACL(dir))
	if !asGroup && mode&0o002 == 0 {
		return false
	}
	if mode&fs.ModeSticky == 0 || entry == nil {
		return true
	}
	mayBePlanted := !entry.IsDir() && statOf(entry).Nlink > 1 // a hard link has the owner of its file
	return u.owns(entry) || mayBePlanted
}

func (u *User) owns(info fs.FileInfo) bool {
	if u == nil {
		return ownerOf(info) != 0
	}
	return ownerOf(info) == u.UID
}

func (u *User) isInGroupOf(info fs.FileInfo) bool {
	group := statOf(info).Gid
	if u == nil {
		return group != 0
	}
	return group == u.accountGID || slices.Contains(u.allGroups(), group)
}

func statOf(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }

func ownerOf(info fs.FileInfo) uint32 { return statOf(info).Uid }

// Owner returns the name of the account that owns path, or "".
func Owner(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return ""
	}
	owner, _ := findUser(strconv.FormatUint(uint64(ownerOf(info)), 10))
	return owner.name
}
