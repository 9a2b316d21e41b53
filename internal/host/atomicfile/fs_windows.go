package atomicfile

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/windows"

	"github.com/svcplan/svcplan/internal/backoff"
)

// syncPath passes over folders, whose entries NTFS journals by itself.
func syncPath(path string) error {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// retryWhileBusy repeats a change that Windows refuses while a runner or a virus
// scanner has the file open.
func retryWhileBusy(change func() error) (err error) {
	retry := backoff.Policy{First: time.Millisecond, Factor: 2, Max: time.Second}
	for try := range retry.Tries(context.Background()) {
		err = change()
		busy := errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION)
		if !busy || try.Slept > time.Second {
			break
		}
	}
	return err
}
