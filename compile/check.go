package compile

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

// checkIntervals returns when the queue unit is to look for trouble: never, if it could tell nobody.
func (p *Project) checkIntervals() []time.Duration {
	if p.Settings.CheckInterval == 0 || !p.hasListener() {
		return nil
	}
	return []time.Duration{p.Settings.CheckInterval.Std()}
}

func (p *Project) hasListener() bool {
	notifies := func(s schema.Service) bool { return len(s.Notify) > 0 }
	return p.Settings.MetricsFile != "" || slices.ContainsFunc(p.Services, notifies)
}

func (c *compiler) checkCheckInterval() {
	v, interval := c.top.Get("settings", "check_interval"), c.project.Settings.CheckInterval.Std()
	shape := schematree.Document().Properties["settings"].Properties["check_interval"]
	switch {
	case v == nil || interval == 0 || isDefault(v, shape):
	case interval%time.Second != 0:
		c.fail(v, "check_interval is not a whole number of seconds", `Write a time such as "15m", or 0 for never.`)
	case !c.project.hasListener() && !c.doc.Failed():
		c.warn(v, "check_interval does nothing without notify or a metrics_file",
			"A check could tell nobody what it finds. Add a notify block, or remove the setting.")
	}
}
