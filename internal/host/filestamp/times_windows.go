package filestamp

import (
	"io/fs"
	"syscall"
	"time"
)

// times returns when a file was made, and when it was last made or written.
func times(_ string, info fs.FileInfo) (born int64, touched time.Time) {
	born = info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds()
	return born, time.Unix(0, max(born, info.ModTime().UnixNano()))
}
