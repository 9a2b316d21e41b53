package mounts

import "golang.org/x/sys/unix"

// Network names the network file system that holds dir, or returns "".
func Network(dir string) string {
	var info unix.Statfs_t
	if unix.Statfs(dir, &info) != nil || info.Flags&unix.MNT_LOCAL != 0 {
		return ""
	}
	return unix.ByteSliceToString(info.Fstypename[:])
}
