package backendtest

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/svcplan/svcplan/backends"
)

// Render renders a job that must be valid.
func Render(t testing.TB, b backends.Backend, job backends.Job) backends.Unit {
	t.Helper()
	unit, _, err := b.Render(job)
	if err != nil {
		t.Fatalf("rendering %s: %v", job.Ref, err)
	}
	return unit
}

// Write puts a unit's files under root.
func Write(t testing.TB, root string, unit backends.Unit) {
	t.Helper()
	for _, file := range unit.Files {
		path := filepath.Join(root, file.Path)
		err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.RemoveAll(path))
		if file.Link != "" {
			err = errors.Join(err, os.Symlink(file.Link, path))
		} else {
			err = errors.Join(err, os.WriteFile(path, file.Content, file.Mode))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

// Install renders, writes and activates a job.
func Install(t testing.TB, b backends.Backend, job backends.Job) backends.Unit {
	t.Helper()
	unit := Render(t, b, job)
	Write(t, "", unit)
	target := backends.Target{Unit: unit, State: backends.State{Loaded: true, Armed: unit.Enabled}}
	if err := b.Activate(t.Context(), []backends.Target{target}); err != nil {
		t.Fatalf("activating %s: %v", job.Ref, err)
	}
	return unit
}

// Observe returns the state of one unit.
func Observe(t testing.TB, b backends.Backend, unit backends.Unit) backends.State {
	t.Helper()
	states, err := b.Observe(t.Context(), []backends.Unit{unit})
	if err != nil {
		t.Fatalf("observing %s: %v", unit.Ref, err)
	}
	return states[0]
}

// Job returns an enabled job of the project "demo" that starts /bin/true.
func Job(id string, wakeups backends.Wakeups) backends.Job {
	return backends.Job{
		Ref:     backends.Ref{Project: "demo", Service: id},
		Command: []string{"/bin/true", "run"},
		Enabled: true,
		Wakeups: wakeups,
	}
}
