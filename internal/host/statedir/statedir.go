// Package statedir names every file in svcplan's state folder. Start with [State].
package statedir

import (
	"runtime"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

// State is the state folder of one scope.
type State struct {
	OS  ospath.OS
	Dir string
}

// Local returns the state folder dir on this machine.
func Local(dir string) State { return State{OS: ospath.OS(runtime.GOOS), Dir: dir} }

// RunsDB holds the runs of every project.
func (s State) RunsDB() string { return s.OS.Join(s.Dir, "runs.db") }

// LastID holds the latest id that a run was given.
func (s State) LastID() string { return s.OS.Join(s.Dir, "last-id") }

// LastIDLock is locked while that changes.
func (s State) LastIDLock() string { return s.OS.Join(s.Dir, "last-id.lock") }

// ActivityLog has a line of JSON for each thing that happened.
func (s State) ActivityLog() string { return s.OS.Join(s.Dir, "activity.jsonl") }

// Projects holds one folder for each project.
func (s State) Projects() string { return s.OS.Join(s.Dir, "projects") }

// Project returns the folder of the named project.
func (s State) Project(name string) Project {
	return Project{os: s.OS, Dir: s.OS.Join(s.Projects(), name)}
}

// Copies holds the copies of a project's bundles, each in a folder named by its hash. It is beside
// the state folder where jobs of other users need to enter, and on macOS, where it has no space to quote.
func (s State) Copies(project string, system bool) string {
	if s.OS == ospath.Windows || s.OS == ospath.Linux && !system {
		return s.Project(project).Bundles()
	}
	return s.OS.Join(strings.Replace(s.OS.Join(s.Dir), "/Application Support/", "/", 1)+"-bundles", project)
}

// Project is one project's part of the state folder.
type Project struct {
	os  ospath.OS
	Dir string
}

func (p Project) join(elem ...string) string {
	return p.os.Join(append([]string{p.Dir}, elem...)...)
}

// Manifest records what was applied.
func (p Project) Manifest() string { return p.join("manifest.json") }

// Generations holds the manifests of recent applies.
func (p Project) Generations() string { return p.join("generations") }

// Journal exists while an apply is unfinished.
func (p Project) Journal() string { return p.join("journal.json") }

// Committed is what the journal is renamed to at the moment when an apply takes
// effect. It exists until the files that the apply replaced are cleared away.
func (p Project) Committed() string { return p.join("journal.committed.json") }

// ApplyLock is locked exclusively while an apply is under way.
func (p Project) ApplyLock() string { return p.join("apply.lock") }

// SettleLock is locked while an interrupted apply is settled at a startup.
func (p Project) SettleLock() string { return p.join("settle.lock") }

// ApplyHolder says who holds the apply lock. It is a file of its own because
// Windows lets nobody read a locked one.
func (p Project) ApplyHolder() string { return p.join("apply.holder") }

// Backups holds the hand edits that applies replaced.
func (p Project) Backups() string { return p.join("backups") }

// Index is what runners need to know of the manifest.
func (p Project) Index() string { return p.join("index.json") }

// Jobs holds the job files.
func (p Project) Jobs() string { return p.join("jobs") }

// Job is the job file of a service.
func (p Project) Job(id string) string { return p.join("jobs", id+".json") }

// Secrets holds the values captured for a service.
func (p Project) Secrets(id string) string { return p.join("secrets", id) }

// Secret holds one captured value, byte for byte.
func (p Project) Secret(id, name string) string { return p.join("secrets", id, name) }

// Bundles holds the originals of the bundles.
func (p Project) Bundles() string { return p.join("bundles") }

// Bundle is the original from which a copy is made and restored. A run that uses the copy has a shared lock on it.
func (p Project) Bundle(hash string) string { return p.join("bundles", hash+".json") }

// Logs holds the services' logs.
func (p Project) Logs() string { return p.join("logs") }

// Log is the current log of a service.
func (p Project) Log(id string) string { return p.join("logs", id+".log") }

// Runs holds the run folders.
func (p Project) Runs() string { return p.join("run") }

// Run holds what a service's runner keeps outside the store, such as its lock.
// It is removed with the service.
func (p Project) Run(id string) string { return p.join("run", id) }

// Stopped exists while a daemon is down on purpose, which is not drift.
func (p Project) Stopped(id string) string { return p.join("run", id, "stopped") }

// Outbox holds a file for each service with alerts that have yet to arrive.
func (p Project) Outbox() string { return p.join("outbox") }

// OutboxOf holds the alerts of one service.
func (p Project) OutboxOf(id string) string { return p.join("outbox", id+".json") }

// Wake holds a file for each service with queued runs. The queue unit is
// woken for as long as the folder is not empty.
func (p Project) Wake() string { return p.join("wake") }
