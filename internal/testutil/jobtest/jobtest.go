// Package jobtest gives tests job files compiled from HCL. Start with [Install].
package jobtest

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
)

// Project is the name of the project that [Install] installs.
const Project = "test"

// Install writes the job files and the index of a configuration, as if it had
// been applied at since, and returns the files by id. The folder home holds the
// configuration and the state folder, and is the jobs' working folder.
func Install(t testing.TB, home, config string, since time.Time) map[string]*job.File {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(home, "svcplan.hcl")
	state := State(home)
	folder := state.Project(Project)
	must(errors.Join(os.WriteFile(path, []byte(config), 0o600), os.MkdirAll(folder.Jobs(), 0o700)))
	host := lang.Host{OS: runtime.GOOS, Home: home}
	project, err := compile.Load(compile.Input{Layers: []string{path}, Project: Project, Host: host})
	must(err)
	jobs, err := project.Jobs(compile.Machine{Scope: backends.User, StateDir: state.Dir})
	must(err)

	files := map[string]*job.File{}
	index := job.Index{Format: job.Format, Services: map[string]job.IndexEntry{}}
	for _, j := range jobs {
		if j.File != nil {
			f, err := job.Decode(j.Service, j.File)
			must(errors.Join(err, atomicfile.Write(folder.Job(j.Service), j.File, 0o600)))
			files[j.Service] = f
			index.Services[j.Service] = job.EntryOf(&f.Service, since)
		}
	}
	encoded, err := json.Marshal(index)
	must(errors.Join(err, atomicfile.Write(folder.Index(), encoded, 0o600)))
	return files
}

// State returns the state folder that [Install] uses.
func State(home string) statedir.State { return statedir.Local(filepath.Join(home, "state")) }
