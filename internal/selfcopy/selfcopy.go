// Package selfcopy keeps the copy of svcplan that units start. Units never name
// the binary that ran apply: upgrades and "go run" make that path vanish, and
// the jobs would stop without a word. Start with [Refresh].
package selfcopy

import (
	"bytes"
	"debug/buildinfo"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/svcplan/svcplan/internal/atomicfile"
	"github.com/svcplan/svcplan/internal/winexe"
)

const isWindows = runtime.GOOS == "windows"

// Refresh makes path a copy of the running program, unless it is one already.
// Runners that were started from the old copy go on running.
func Refresh(path string) error {
	self, err := read()
	if err != nil {
		return err
	}
	if holds(path, self) {
		return nil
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

// Fault says why the program at path cannot be a runner, or returns "". Any
// release will do for svcplan's own copy, and any program for one of the user's.
func Fault(path string, own bool) string {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return "the runner is missing"
	case !info.Mode().IsRegular() || !isWindows && info.Mode().Perm()&0o100 == 0:
		return "the runner is not executable"
	case !own:
		return ""
	}
	if _, err := buildinfo.ReadFile(path); err != nil {
		return "the runner is damaged"
	}
	return ""
}

func read() ([]byte, error) {
	path := "/proc/self/exe" // readable even once the file is deleted
	if !atomicfile.Exists(path) || isWindows {
		var err error
		if path, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	self, err := os.ReadFile(path)
	if err == nil && isWindows {
		return winexe.GUI(self) // so that no console window opens
	}
	return self, err
}

func holds(path string, content []byte) bool {
	info, err := os.Lstat(path)
	if err != nil || info.Size() != int64(len(content)) || Fault(path, false) != "" {
		return false
	}
	present, err := os.ReadFile(path)
	return err == nil && bytes.Equal(present, content)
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
