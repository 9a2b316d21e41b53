//go:build unix

package machine

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// belongsToOther reports whether dir is another account's, or lies where the caller may not look.
func belongsToOther(dir string) bool {
	info, err := os.Stat(dir)
	if err != nil {
		return os.IsPermission(err)
	}
	return int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid()
}

// CanWrite reports whether this process may make files in a folder.
func CanWrite(dir string) bool { return unix.Access(dir, unix.W_OK) == nil }
