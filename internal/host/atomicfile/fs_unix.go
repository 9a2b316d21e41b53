//go:build unix

package atomicfile

import (
	"errors"
	"os"
	"syscall"
)

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := file.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // some network and FUSE file systems cannot sync a folder
}

func retryWhileBusy(change func() error) error { return change() }
