// Package hosts compiles a configuration for the machines that its host blocks
// list. Start with [Load] for one, [Check] for all of them, and [NewReview]
// for what changes on them between two versions.
package hosts

import (
	"cmp"
	"runtime"
	"slices"
	"time"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// Target returns the machine that the flags mean. A review of the host that they name takes
// its facts from its block. A command that works on this machine keeps this machine's,
// unless the block is that of another system.
func Target(c *compile.Configuration, flags machine.Options, isReview bool) machine.Options {
	name, named := flags.Facts["name"]
	block, listed := c.Hosts().Find(name)
	isOtherSystem := block.OS != "" && block.OS != runtime.GOOS
	if named && listed && (isReview || isOtherSystem) {
		return flags.Named(machine.Facts(block.Host))
	}
	return flags
}

// Load compiles the configuration for a machine, and adds the warnings that take its clock.
func Load(c *compile.Configuration, target machine.Options) (*compile.Project, error) {
	project, err := loadWithFacts(c, target)
	if err != nil {
		return nil, err
	}
	if zone, err := target.Zone(); err == nil { // a bad zone is refused where it is needed
		project.Warnings = append(project.Warnings, project.PastTimes(time.Now().In(zone))...)
	}
	return project, nil
}

func loadWithFacts(c *compile.Configuration, target machine.Options) (*compile.Project, error) {
	assumed, err := target.Host("")
	if err != nil {
		return nil, err
	}
	project, err := c.Load(lang.Host(assumed))
	if err != nil {
		return nil, err
	}
	// Only now is the scope known, and with it root's home.
	facts, err := target.Host(project.Settings.Scope)
	if err != nil || facts == assumed {
		return project, err
	}
	return c.Load(lang.Host(facts))
}

// Wanted is a configuration rendered for a machine.
type Wanted struct {
	Machine *machine.Machine
	Project *compile.Project
	Goal    *plan.Goal
}

// Want compiles a configuration for a machine, and renders it.
func Want(c *compile.Configuration, target machine.Options) (*Wanted, error) {
	project, err := Load(c, target)
	if err != nil {
		return nil, err
	}
	scope := project.Settings.Scope
	if user, listed := target.ListedUser(); listed && user == "" && NeedsSystemScope(project) {
		scope = cmp.Or(scope, schema.ScopeSystem) // whoever applies it there is root, whoever reviews it here
	}
	m, err := target.Resolve(scope)
	if err != nil {
		return nil, err
	}
	goal, err := plan.Want(project, m)
	return &Wanted{m, project, goal}, err
}

// NeedsSystemScope reports whether a service runs as a user of its own.
func NeedsSystemScope(p *compile.Project) bool {
	return slices.ContainsFunc(p.Services, func(s schema.Service) bool { return s.User != "" })
}
