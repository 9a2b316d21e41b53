package filestamp

import (
	"io/fs"
	"syscall"
	"time"
)

// times returns when a file was made, and when it was last changed in any way.
func times(_ string, info fs.FileInfo) (born int64, touched time.Time) {
	stat := info.Sys().(*syscall.Stat_t)
	return stat.Birthtimespec.Nano(), time.Unix(stat.Ctimespec.Unix())
}
