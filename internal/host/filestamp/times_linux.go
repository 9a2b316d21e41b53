package filestamp

import (
	"io/fs"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// times returns when a file was made, or 0 if that is not known, and when it was last changed in any way.
func times(path string, info fs.FileInfo) (born int64, touched time.Time) {
	touched = time.Unix(info.Sys().(*syscall.Stat_t).Ctim.Unix())
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_BTIME, &stat)
	if err != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0, touched
	}
	return time.Unix(stat.Btime.Sec, int64(stat.Btime.Nsec)).UnixNano(), touched
}
