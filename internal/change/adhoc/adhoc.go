// Package adhoc adds and removes single services, without editing a configuration.
//
// Start with [Project.Add]. A new service is compiled beside the project's other
// services, and then goes through the same plan and apply as any other.
package adhoc

import (
	"errors"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// DefaultProject takes the services for which no project is named.
const DefaultProject = "adhoc"

// The refusals that a program may want to tell apart. Scripts for zinit look for these words.
var (
	ErrNotFound          = errors.New("not found")
	ErrExists            = errors.New("already exists")
	ErrMissingDependency = errors.New("not found")
	ErrNoProgram         = errors.New("executable not found")
	ErrPersist           = errors.New("cannot persist")
)

// CycleError is the refusal of a service that would wait for itself.
type CycleError struct{ Path []string }

func (e *CycleError) Error() string { return "dependency cycle: " + strings.Join(e.Path, " -> ") }

// Project is a project on a machine.
type Project struct {
	Name    string
	Machine *machine.Machine
	Applier *apply.Applier
	// Input has the layers that the user named, if any.
	Input compile.Input
}

// installed returns what was applied to the project, less the queue unit and
// whatever a reboot took away.
func (p *Project) installed(applied *manifest.Manifest) []manifest.Service {
	return slices.DeleteFunc(slices.Clone(applied.Services), func(s manifest.Service) bool {
		return s.IsQueueUnit() || s.Index.Expired()
	})
}

func (p *Project) applied() (*manifest.Manifest, error) { return plan.Applied(p.Machine, p.Name) }

func refusal(format string, args ...any) *problem.Error {
	return problem.New(problem.Service, format, args...)
}
