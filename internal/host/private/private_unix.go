//go:build unix

package private

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

func restrict(dir string) error { return os.Chmod(dir, 0o700) }

func isRestricted(path string) (bool, error) {
	info, err := os.Stat(path)
	return err == nil && info.Mode().Perm()&0o077 == 0, err
}

func exposed(path string) string { return exposedUpward(path, false, 0) }

// exposedUpward walks up from path, and from the target of each link on the way.
// A sticky folder such as /tmp will do above the path, since nobody can replace
// root's entries in it.
func exposedUpward(path string, above bool, links int) string {
	const maxLinks = 40
	isSafelySticky := func(mode fs.FileMode) bool { return above && mode&fs.ModeSticky != 0 }
	info, err := os.Lstat(path)
	switch {
	case err != nil: // svcplan will make it
	case info.Sys().(*syscall.Stat_t).Uid != 0:
		return fmt.Sprintf("%s does not belong to root", path)
	case info.Mode()&fs.ModeSymlink != 0 && links < maxLinks:
		if why := exposedUpward(linkTarget(path), above, links+1); why != "" {
			return why
		}
	case info.Mode().Perm()&0o022 != 0 && !isSafelySticky(info.Mode()):
		return fmt.Sprintf("%s can be written by others (mode %04o)", path, info.Mode().Perm())
	}
	if parent := filepath.Dir(path); parent != path {
		return exposedUpward(parent, true, links)
	}
	return ""
}

func linkTarget(link string) string {
	target, _ := os.Readlink(link)
	if filepath.IsAbs(target) {
		return target
	}
	dir, _ := filepath.EvalSymlinks(filepath.Dir(link))
	return filepath.Join(dir, target)
}
