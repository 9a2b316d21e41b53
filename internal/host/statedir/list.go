package statedir

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
)

// CheckReadable tells a state folder that is closed to the caller from an empty one.
func (s State) CheckReadable() error {
	if _, err := os.ReadDir(s.Projects()); errors.Is(err, fs.ErrPermission) {
		return problem.New(problem.Service, "cannot read the state folder: %w", err).
			Remedy("Only its owner can. For system scope, run svcplan as root or as an administrator.")
	}
	return nil
}

// ProjectNames lists the projects that have a folder, in order.
func (s State) ProjectNames() []string { return names(s.Projects(), "") }

// ServiceIDs lists the services that have a job file, in order.
func (p Project) ServiceIDs() []string { return names(p.Jobs(), ".json") }

// LoggedIDs lists the services that have a log, removed ones included.
func (p Project) LoggedIDs() []string { return names(p.Logs(), ".log") }

// AlertingIDs lists the services that have an outbox, removed ones included.
func (p Project) AlertingIDs() []string { return names(p.Outbox(), ".json") }

// names lists the entries of dir that end in suffix, without it. It passes over
// hidden ones, which an apply is staging. A folder that cannot be read has none.
func names(dir, suffix string) []string {
	entries, _ := os.ReadDir(dir)
	var found []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), suffix); ok && !strings.HasPrefix(entry.Name(), ".") {
			found = append(found, name)
		}
	}
	slices.Sort(found)
	return found
}
