package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sync/errgroup"
)

// FS is every way in which this package changes a disk. Nothing survives a power
// cut until Sync has named it: a file for its content, a folder for its entries.
type FS interface {
	// Create writes a file that does not exist, with exactly this mode.
	Create(path string, content []byte, mode fs.FileMode) error
	Symlink(target, path string) error
	Link(existing, path string) error
	Rename(from, to string) error
	Remove(path string) error
	// Mkdir makes one folder, with exactly this mode.
	Mkdir(path string, mode fs.FileMode) error
	Sync(paths ...string) error
}

// OS is the real file system.
type OS struct{}

// Create implements [FS].
func (OS) Create(path string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close(), os.Chmod(path, mode)) // whatever the umask
}

// Symlink implements [FS].
func (OS) Symlink(target, path string) error { return os.Symlink(target, path) }

// Link implements [FS].
func (OS) Link(existing, path string) error { return os.Link(existing, path) }

// Rename implements [FS].
func (OS) Rename(from, to string) error {
	return retryWhileBusy(func() error { return os.Rename(from, to) })
}

// Remove implements [FS].
func (OS) Remove(path string) error {
	return retryWhileBusy(func() error { return os.Remove(path) })
}

// Mkdir implements [FS].
func (OS) Mkdir(path string, mode fs.FileMode) error {
	if err := os.Mkdir(path, mode); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}

// Sync implements [FS]. Syncs that overlap share the disk's commits.
func (OS) Sync(paths ...string) error {
	var group errgroup.Group
	group.SetLimit(32)
	for _, path := range paths {
		group.Go(func() error { return syncPath(path) })
	}
	return group.Wait()
}

// IsMissing reports whether err means that nothing is at a path, which is also
// so when one of its folders is a file.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
