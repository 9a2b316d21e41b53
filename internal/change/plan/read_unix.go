//go:build unix

package plan

import (
	"os"
	"syscall"
)

// readRegular reads a file that Lstat has just found to have this size. It takes
// three system calls where os.ReadFile takes ten, which shows at thousands of files.
func readRegular(path string, size int64) ([]byte, error) {
	fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return os.ReadFile(path) // which retries, or says why not
	}
	defer syscall.Close(fd)
	content := make([]byte, size+1)
	if n, err := syscall.Read(fd, content); err == nil && int64(n) == size {
		return content[:n], nil
	}
	return os.ReadFile(path)
}
