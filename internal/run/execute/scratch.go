package execute

import (
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/job"
)

func (a *attempt) scratchFile(name string) string {
	if a.scratch == "" {
		return os.DevNull
	}
	return filepath.Join(a.scratch, name)
}

// RemoveScratch removes the folder of a run whose runner died.
func RemoveScratch(f *job.File, dir string) {
	if user, err := f.User(); err == nil {
		removeAll(user, dir)
	}
}

// remove and removeAll leave what user may not remove. It is in a temporary folder, which the system clears.
func remove(user *account.User, path string) { _ = user.Do(func() error { return os.Remove(path) }) }

func removeAll(user *account.User, dir string) {
	_ = user.Do(func() error { return os.RemoveAll(dir) })
}
