// Package hosts compiles a configuration for the machines that its host blocks
// list. Start with [Load] for one, [Check] for all of them, and [NewReview]
// for what changes on them between two versions.
package hosts

import (
	"runtime"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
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

// Load compiles the configuration for a machine.
func Load(c *compile.Configuration, target machine.Options) (*compile.Project, error) {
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
