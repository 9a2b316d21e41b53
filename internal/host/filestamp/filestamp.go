// Package filestamp tells whether files and folders have changed.
//
// Start with [Of], which reads no file and so is cheap. [Content] reads them all.
// Both go through subfolders, follow links to files, and pass over the litter of
// editors and tools.
package filestamp

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"github.com/svcplan/svcplan/internal/host/account"
)

// Options say how to look.
type Options struct {
	// User is the one whose rights count, or nil for the caller.
	User *account.User
	// Skip is a folder that is left out, wherever it is met.
	Skip string
	// TopOnly leaves out what subfolders hold, so that only [Stamp.Top] is of use.
	TopOnly bool
}

// Stamp is the state of a file, or of all that a folder holds.
type Stamp struct {
	// All stands for the names, sizes, modes and times. It is empty if there is nothing:
	// the path is missing, or an empty folder. Top leaves out what subfolders hold.
	All, Top string
	// Touched is the latest time at which the file system has changed any of it.
	Touched time.Time
	Missing bool
	// Err is why the path itself could not be read. Nothing else is known then.
	Err error
}

// Of returns the stamp of a path.
func Of(path string, o Options) (s Stamp) {
	var all, top digest
	s.Err = o.User.Do(func() error {
		return o.walk(path, func(e entry) {
			born, touched := times(e.path, e.info)
			if touched.After(s.Touched) {
				s.Touched = touched
			}
			if e.depth == 0 && e.info.IsDir() {
				return
			}
			// The time of birth tells a file from an earlier copy of it. The inode would not
			// outlast a mount, and the time of change moves with a chmod that changes nothing.
			line := fmt.Sprint(e.name, "\x00", e.info.Mode())
			if e.info.Mode().IsRegular() {
				line = fmt.Sprintln(line, e.info.Size(), e.info.ModTime().UnixNano(), born)
			}
			all.add(line)
			if e.depth <= 1 {
				top.add(line)
			}
		})
	})
	if isMissing(s.Err) {
		return Stamp{Missing: true}
	}
	s.All, s.Top = all.String(), top.String()
	return s
}

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// digest is the hash of a set of lines, in whatever order they come.
type digest [12]byte

func (d *digest) add(line string) {
	sum := sha256.Sum256([]byte(line))
	for i := range d {
		d[i] ^= sum[i]
	}
}

func (d digest) String() string {
	if d == (digest{}) {
		return ""
	}
	return fmt.Sprintf("%x", d[:])
}
