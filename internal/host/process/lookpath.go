package process

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// ErrNotFound means that there is no such program.
var ErrNotFound = errors.New("not found")

// LookPath finds program as a job would: in the folders of path, or, if it has
// a separator, relative to the working folder dir. The caller's own PATH plays
// no part.
func LookPath(program string, path []string, dir string) (string, error) {
	if filepath.Base(program) != program {
		found, err := executable(within(dir, program))
		if err != nil {
			return "", fmt.Errorf("%s: %w", program, err)
		}
		return found, nil
	}
	for _, folder := range path {
		if found, err := executable(filepath.Join(within(dir, folder), program)); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%s: %w on the job's PATH", program, ErrNotFound)
}

func within(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func executable(path string) (string, error) {
	for _, candidate := range candidates(path) {
		info, err := os.Stat(candidate)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return "", errors.Unwrap(err)
		case info.IsDir():
			return "", errors.New("is a folder")
		case runtime.GOOS != "windows" && info.Mode()&0o111 == 0:
			return "", errors.New("is not executable")
		}
		return candidate, nil
	}
	return "", ErrNotFound
}

// candidates returns the files that path may stand for.
func candidates(path string) []string {
	if runtime.GOOS != "windows" {
		return []string{path}
	}
	var files []string
	for _, ext := range []string{".com", ".exe", ".bat", ".cmd"} {
		if strings.EqualFold(filepath.Ext(path), ext) {
			return []string{path}
		}
		files = append(files, path+ext)
	}
	return files
}
