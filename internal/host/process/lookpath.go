package process

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/svcplan/svcplan/internal/host/account"
)

// ErrNotFound means that there is no such program.
var ErrNotFound = errors.New("not found")

// LookPath finds program as a job would: in the folders of path, or, if it has
// a separator, relative to the working folder dir. The caller's own PATH plays
// no part.
func LookPath(program string, path []string, dir string) (string, error) {
	return LookPathAs(nil, program, path, dir)
}

// LookPathAs is [LookPath] with the rights of user, so it passes over what that user cannot run.
func LookPathAs(user *account.User, program string, path []string, dir string) (found string, err error) {
	err = user.Do(func() (err error) {
		found, err = lookPath(user, program, path, dir)
		return err
	})
	return found, err
}

// CheckFolder returns why user cannot work in dir, or nil. An empty dir is the caller's own.
func CheckFolder(user *account.User, dir string) error {
	if dir == "" {
		return nil
	}
	_, err := user.Stat(dir + string(filepath.Separator) + ".") // the dot takes the right to enter
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func lookPath(user *account.User, program string, path []string, dir string) (string, error) {
	if filepath.Base(program) != program {
		found, err := executable(user, within(dir, program))
		if err != nil {
			return "", fmt.Errorf("%s: %w", program, err)
		}
		return found, nil
	}
	for _, folder := range path {
		if found, err := executable(user, filepath.Join(within(dir, folder), program)); err == nil {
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

func executable(user *account.User, path string) (string, error) {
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
		return candidate, user.CheckExecutable(candidate)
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
