// Package selfcopy keeps the copy of svcplan that units start. Units never name
// the binary that ran apply: upgrades and "go run" make that path vanish, and
// the jobs would stop silently.
//
// Start with [Refresh]. On Windows the copy differs from the original in its PE
// header, which is patched so that no console window opens when a task starts.
package selfcopy

import (
	"bytes"
	"debug/buildinfo"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

const isWindows = runtime.GOOS == "windows"

// Refresh makes path a copy of the running program, unless it is one already.
// Runners that were started from the old copy go on running.
func Refresh(path string) error {
	if Fault(path, false) == "" && isCurrent(path) {
		return nil
	}
	self, err := read()
	if err != nil {
		return err
	}
	dir := filepath.Dir(path)
	if err := atomicfile.MkdirAll(atomicfile.OS{}, dir, 0o755); err != nil {
		return err
	}
	sweep(path)
	err = atomicfile.Write(path, self, 0o755)
	if isWindows && errors.Is(err, fs.ErrPermission) {
		return replaceRunning(path, self)
	}
	return err
}

// Fault says why the program at path cannot be a runner, or returns "". With own
// it is svcplan's own copy, which may be of any release. Otherwise it is a runner
// that the user chose, which may be any program.
func Fault(path string, own bool) string {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return "the runner is missing"
	case !info.Mode().IsRegular(), !isWindows && info.Mode().Perm()&0o100 == 0:
		return "the runner is not executable"
	case !own:
		return ""
	}
	if _, err := buildinfo.ReadFile(path); err != nil {
		return "the runner is damaged"
	}
	return ""
}

// open returns what the copy is to hold.
func open() (io.ReadCloser, error) {
	path := "/proc/self/exe" // readable even once the file is deleted
	if !atomicfile.Exists(path) || isWindows {
		var err error
		if path, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	if !isWindows {
		return os.Open(path)
	}
	self, err := os.ReadFile(path)
	if err == nil {
		self, err = withoutConsole(self) // so that no console window opens
	}
	return io.NopCloser(bytes.NewReader(self)), err
}

func read() ([]byte, error) {
	self, err := open()
	if err != nil {
		return nil, err
	}
	defer self.Close()
	content := bytes.NewBuffer(make([]byte, 0, 32<<20))
	_, err = content.ReadFrom(self)
	return content.Bytes(), err
}

// isCurrent reports whether path holds what the copy should. It compares a piece
// at a time, since every apply calls it.
func isCurrent(path string) bool {
	self, err := open()
	if err != nil {
		return false
	}
	defer self.Close()
	present, err := os.Open(path)
	if err != nil {
		return false
	}
	defer present.Close()
	want, got := make([]byte, 128<<10), make([]byte, 128<<10)
	for {
		n, err := io.ReadFull(self, want)
		m, _ := io.ReadFull(present, got)
		if same := bytes.Equal(want[:n], got[:m]); !same || err != nil {
			return same
		}
	}
}

// replaceRunning is for Windows, which lets a running program be renamed but
// neither overwritten nor deleted.
func replaceRunning(path string, content []byte) error {
	prefix := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+atomicfile.NewID())
	staged, aside := prefix+".new", prefix+".old"
	if err := atomicfile.Write(staged, content, 0o755); err != nil {
		return err
	}
	if err := os.Rename(path, aside); err != nil {
		return err
	}
	if err := os.Rename(staged, path); err != nil {
		return errors.Join(err, os.Rename(aside, path))
	}
	return nil
}
