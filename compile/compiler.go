package compile

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// compiler is the state of one [Load].
type compiler struct {
	doc     *lang.Document
	project *Project
	declarations

	// bases caches defaults merged with each list of groups.
	bases map[string]*lang.Value
	// urlErrors caches what is wrong with each URL, since one in the defaults comes up for every service.
	urlErrors map[string]error
	// timersOf lists the schedules that timers give each service.
	timersOf map[string][]*lang.Value
	// absent holds the services whose "when" is false.
	absent map[string]bool
	// size is the bytes of JSON resolved so far.
	size   int
	layout layout
	// confined means that nothing outside the input's FS may be looked at.
	confined bool
	// warnedOfHandlers keeps that warning to one, however many functions there are.
	warnedOfHandlers bool
}

func (c *compiler) fail(v *lang.Value, summary, detail string) {
	c.doc.Report(lang.Error, placeOf(v), summary, detail)
}

func (c *compiler) warn(v *lang.Value, summary, detail string) {
	c.doc.Report(lang.Warning, placeOf(v), summary, detail)
}

func (c *compiler) os() ospath.OS { return ospath.OS(c.project.host.OS) }

func (c *compiler) compile(name string) {
	c.collect()
	if len(c.services) > lang.MaxServices {
		c.fail(nil, "Too many services", fmt.Sprintf("The limit is %d. Split the project.", lang.MaxServices))
		return
	}
	c.nameProject(name)
	c.resolveShared()
	c.findLayout()
	c.resolveTimers()

	c.absent = map[string]bool{}
	for _, id := range slices.Sorted(maps.Keys(c.services)) {
		service, exists := c.resolveService(id)
		if exists {
			c.project.Services = append(c.project.Services, service)
		} else {
			c.absent[id] = true
		}
		if c.size > maxResolved {
			const format = "The limit is %d MB. Move large values out of defaults and groups, into an env_file."
			c.fail(c.services[id].values[0], "Services resolve to too much", fmt.Sprintf(format, maxResolved>>20))
			return
		}
	}
	c.checkGraph()
	c.checkGroups()
	c.checkLanes()
	c.checkCheckInterval()
}

// checkGroups warns of a likely typo: an undeclared group whose name is close to that of one with no members.
func (c *compiler) checkGroups() {
	mentions := map[string]*lang.Value{}
	for _, id := range slices.Sorted(maps.Keys(c.services)) {
		for _, declaration := range c.services[id].values {
			for _, name := range declaration.Get("groups").All() {
				mentions[name.Text] = name
			}
		}
	}
	const maxCandidates = 100
	isUsed := func(name string) bool { return mentions[name] != nil }
	unused := slices.DeleteFunc(slices.Sorted(maps.Keys(c.groups)), isUsed)
	for name, v := range mentions {
		if c.groups[name] != nil || len(unused) > maxCandidates {
			continue
		}
		if hint := problem.DidYouMean(name, unused, ""); hint != "" {
			c.warn(v, fmt.Sprintf("Group %q is not declared", name), hint+" That group has no members.")
		}
	}
}

func (c *compiler) nameProject(override string) {
	const longestStem = schematree.MaxID - len("-") - 12
	if override != "" && len(schema.Validate(map[string]any{"project": override})) > 0 {
		rule := schematree.Document().Properties["project"].Rule
		c.fail(nil, fmt.Sprintf("%q is not a valid project name", override), "Use "+rule+".")
	}
	stem := schematree.ID(filepath.Base(c.project.Source), "project")
	sum := sha256.Sum256([]byte(c.project.Source))
	derived := fmt.Sprintf("%.*s-%x", longestStem, stem, sum[:6])
	c.project.Name = cmp.Or(override, c.top.Get("project").String(), derived)
}

// resolveShared resolves the settings, lanes and agents.
func (c *compiler) resolveShared() {
	p, fields := c.project, schematree.Document().Properties
	settings := c.top.Get("settings")
	c.decode(cmp.Or(settings, &lang.Value{Kind: lang.Object}), fields["settings"], &p.Settings)
	c.checkBundledSettings(settings)
	home := anchor{os: c.os(), home: p.host.Home}
	p.Settings.Runner = home.path(p.Settings.Runner)
	p.Settings.MetricsFile = home.path(p.Settings.MetricsFile)
	if file := p.Settings.MetricsFile; file != "" && !strings.HasSuffix(file, ".prom") {
		c.warn(settings.Get("metrics_file"), "The name of metrics_file does not end in .prom",
			"node_exporter reads no other files. Rename it.")
	}
	p.Settings.Handlers = mapped(p.Settings.Handlers, home.glob)
	if !p.Settings.Timers {
		c.warn(settings.Get("timers"), "Timers are off",
			"No time trigger is installed, so jobs run only on demand or on events.")
	}

	p.lanes, p.agents = map[string]schema.Lane{}, map[string]schema.Agent{}
	for name := range c.lanes {
		var lane schema.Lane
		c.decode(c.lanes.merged(name), fields["lanes"].Values, &lane)
		p.lanes[name] = lane
	}
	for name := range c.agents {
		var agent schema.Agent
		v := c.agents.merged(name)
		c.decode(v, fields["agents"].Values, &agent)
		if agent.Command.IsZero() && v.Sound() {
			c.fail(v, fmt.Sprintf("Agent %q has no command", name), "Give it the command of one iteration.")
		}
		p.agents[name] = agent
	}
	for name := range c.pipelines {
		v := c.pipelines.merged(name)
		if len(v.Get("stages").All()) == 0 && v.Sound() {
			c.fail(v, fmt.Sprintf("Pipeline %q has no stages", name), "Add a stage.")
		}
		c.checkStageNames(v.Get("stages"))
	}
}

// unknown reports a name that the table does not have.
func (c *compiler) unknown(name *lang.Value, what string, among table) {
	if c.doc.Full() || !name.Sound() {
		return
	}
	otherwise := fmt.Sprintf("Declare the %s, or remove this.", what)
	detail := problem.DidYouMean(name.Text, slices.Sorted(maps.Keys(among)), otherwise)
	c.fail(name, fmt.Sprintf("Unknown %s %q", what, name.Text), detail)
}
