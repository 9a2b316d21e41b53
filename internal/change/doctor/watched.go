package doctor

import (
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
)

// checkWatched finds a path that would never change, as a misspelt one does not.
func (in *inspector) checkWatched(f *job.File) {
	for _, path := range f.Service.Lifecycle.RestartOn.All() {
		if _, bundled := inBundle(f, in.OS(), path); !atomicfile.Exists(path) && !bundled {
			in.report(f, filesCheck, backends.Warn, "restart_on names "+path+", which does not exist",
				"Correct the path, unless it is yet to be made. A relative one starts at the configuration.")
		}
	}
	for _, s := range f.Service.Schedule {
		for _, path := range s.Watch.All() {
			// A job's path may be meant to come and go, so that alone is no sign.
			if meant := misspelt(path); meant != "" {
				in.report(f, filesCheck, backends.Warn, "watch names "+path+", which does not exist",
					"Did you mean "+meant+"?")
			}
		}
	}
}

// misspelt returns a folder beside a missing path that has nearly its name, or "".
func misspelt(path string) string {
	if atomicfile.Exists(path) {
		return ""
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // what cannot be listed has no such folder
	var folders []string
	for _, entry := range entries {
		if entry.IsDir() {
			folders = append(folders, entry.Name())
		}
	}
	if name := problem.Nearest(filepath.Base(path), folders); name != "" {
		return filepath.Join(filepath.Dir(path), name)
	}
	return ""
}
