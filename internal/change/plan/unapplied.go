package plan

import (
	"slices"

	"github.com/svcplan/svcplan/backends"
)

// Unapplied lists the changes that the configuration asks for. It leaves out repairs, what a reboot
// has done to the services of add, and files that differ only because svcplan was upgraded.
func (p *Plan) Unapplied() []Change {
	return slices.DeleteFunc(slices.Clone(p.Changes), func(c Change) bool {
		switch {
		case c.Service == backends.QueueKeeper:
			return !p.setsChecks(c)
		case c.Action == Delete:
			isOrphan := c.Before == nil
			return isOrphan || c.Before.IsEphemeral()
		}
		return c.Action == Repair || isUpgrade(c)
	})
}

func isUpgrade(c Change) bool {
	if c.Action != Update {
		return false
	}
	// The first release did not note disabled timers, which start nothing.
	after, file := *c.After, *jobFileOf(c.After)
	if len(jobFileOf(c.Before).DisabledTimers) == 0 {
		file.DisabledTimers = nil
		after.SetJobFile(after.JobFile.Path, after.JobFile.Content, &file)
	}
	c.After = &after
	return c.OnlyReleaseDiffers()
}

// setsChecks reports whether the configuration has the queue unit check at other times.
func (p *Plan) setsChecks(c Change) bool {
	if c.Action != Update || c.Before.CheckInterval == c.After.CheckInterval {
		return false
	}
	// Checks also come and go with a service's notify, and begin with an upgrade from the first release.
	// Either changes services as well.
	switched := c.Before.CheckInterval == 0 || c.After.CheckInterval == 0
	return !switched || len(p.Changes) == 1
}
