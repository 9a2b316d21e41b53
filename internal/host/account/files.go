package account

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/bmatcuk/doublestar/v4"
)

// Do calls work with u's rights to files, if the caller is root. The work must stay on its
// goroutine, and start no process. Only Linux gives a thread rights of its own: elsewhere
// it runs with the caller's, so it must neither read a file for u nor make one.
func (u *User) Do(work func() error) error {
	if !u.isLesser() {
		return work()
	}
	return u.do(work)
}

// Stat is [os.Stat] through [User.Do].
func (u *User) Stat(path string) (info fs.FileInfo, err error) {
	err = u.Do(func() (err error) {
		info, err = os.Stat(path)
		return err
	})
	return info, err
}

// Glob returns the paths that match a pattern, through [User.Do].
func (u *User) Glob(pattern string, options ...doublestar.GlobOption) (matches []string) {
	_ = u.Do(func() (err error) { // what cannot be searched has no match
		matches, err = doublestar.FilepathGlob(pattern, options...)
		return err
	})
	return matches
}

// ReadInput returns the first limit bytes of a plain file or of the null device. It reads as
// u. A file that u may not read is read as root, but only if u has no say in where path leads.
func (u *User) ReadInput(path string, limit int64) ([]byte, error) {
	if !u.isLesser() {
		return readPlain(path, limit, openInput)
	}
	content, err := u.readInput(path, limit)
	if !errors.Is(err, fs.ErrPermission) {
		return content, err
	}
	if step, found := findOpenStep(path, u); found {
		return nil, &ExposedError{User: u.Name, Folder: step.dir}
	}
	return readPlain(path, limit, openInput)
}

// ExposedError means that a user lacks the right to a path, and that root will not step
// in because the user could have the path lead anywhere.
type ExposedError struct {
	User string
	// Folder is the first on the path whose entries the user can replace.
	Folder string
}

func (e *ExposedError) Error() string {
	return fmt.Sprintf("permission denied to %[1]s, and root does not step in because %[1]s can change %[2]s; "+
		"give %[1]s access, or use a folder that only root can change", e.User, e.Folder)
}

// readTimeout ends a read of one of the kernel's files that look plain and never end.
const readTimeout = 2 * time.Second

func readPlain(path string, limit int64, open func(string) (*os.File, error)) ([]byte, error) {
	// Merely opening a device can set it going.
	if err := requirePlain(os.Stat(path)); err != nil {
		return nil, err
	}
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := requirePlain(file.Stat()); err != nil {
		return nil, err
	}
	_ = file.SetReadDeadline(time.Now().Add(readTimeout)) // a file on a disk takes none, and needs none
	content, err := io.ReadAll(io.LimitReader(file, limit))
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, errors.New("it has no end; name a plain file")
	}
	return content, err
}

// requirePlain takes the results of a stat.
func requirePlain(info fs.FileInfo, err error) error {
	if err != nil {
		return err
	}
	var kind string
	switch mode := info.Mode(); {
	case mode.IsDir():
		kind = "a folder"
	case mode&fs.ModeNamedPipe != 0:
		kind = "a pipe"
	case mode&fs.ModeSocket != 0:
		kind = "a socket"
	case mode&fs.ModeDevice != 0 && !isNullDevice(info):
		kind = "a device"
	default:
		return nil
	}
	return fmt.Errorf("it is %s; name a plain file", kind)
}

func isNullDevice(info fs.FileInfo) bool {
	null, err := os.Stat(os.DevNull)
	return err == nil && os.SameFile(info, null)
}

// MakeFolder makes a folder for u, with its parents, unless it exists. One that u may not
// make is made by root and given to u, but only if u has no say in where path leads.
func (u *User) MakeFolder(path string) error {
	if !u.isLesser() {
		return os.MkdirAll(path, 0o755)
	}
	err := u.makeFolder(path)
	if !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if step, found := findOpenStep(path, u); found {
		return &ExposedError{User: u.Name, Folder: step.dir}
	}
	if _, statErr := os.Lstat(path); statErr == nil {
		return err // it is somebody's already
	}
	if err := os.MkdirAll(path, 0o755); err != nil {
		return err
	}
	return os.Lchown(path, int(u.UID), int(u.GID))
}

// MakeTemp makes a temporary folder that u owns.
func (u *User) MakeTemp(prefix string) (dir string, err error) {
	err = u.Do(func() (err error) {
		dir, err = os.MkdirTemp("", prefix)
		return err
	})
	if err == nil && u.isLesser() && !threadsHaveRights {
		err = os.Lchown(dir, int(u.UID), int(u.GID))
	}
	return dir, err
}

// openStep is the place at which somebody other than root decides where a path leads.
type openStep struct {
	// dir is a folder, with no link in its path, and rest is what remains of the path below it.
	dir, rest string
	// owner is that of dir.
	owner uint32
}

// Finds reports whether there is, for u, a file of that name or one that matches it as a pattern.
func (u *User) Finds(pattern string) bool {
	_, err := u.Stat(pattern)
	return err == nil || len(u.Glob(pattern)) > 0
}
