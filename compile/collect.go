package compile

import (
	"fmt"

	"github.com/svcplan/svcplan/lang"
)

// declarations is what all the files declare, by name.
type declarations struct {
	// top holds project and settings, merged.
	top      *lang.Value
	defaults []*lang.Value

	services, groups, timers, lanes, pipelines, agents table
}

type table map[string]*declared

// declared is one name's declarations, from weakest to strongest.
type declared struct {
	values []*lang.Value
	layer  int // of the last value
	// version is that of the file that first declared the name, if it has one.
	version *lang.Value
}

func (t table) merged(name string) *lang.Value {
	if t[name] == nil {
		return nil
	}
	return mergeAll(nil, t[name].values)
}

func (c *compiler) collect() {
	c.declarations = declarations{
		services: table{}, groups: table{}, timers: table{}, lanes: table{}, pipelines: table{}, agents: table{},
	}
	byKind := map[string]table{"group": c.groups, "lane": c.lanes, "pipeline": c.pipelines, "agent": c.agents}
	var inLayer *lang.Value
	for i, f := range c.doc.Files {
		if i > 0 && f.Layer != c.doc.Files[i-1].Layer {
			inLayer = nil
		}
		unnamed := only(f.Root, "defaults", "project", "settings")
		c.checkAgreement(inLayer, unnamed)
		inLayer = merge(inLayer, unnamed)
		c.top = merge(c.top, unnamed)
		if defaults := f.Root.Get("defaults"); defaults != nil {
			c.defaults = append(c.defaults, defaults)
		}

		for _, service := range f.Root.Get("services").All() {
			c.declare(c.services, "service", service.Get("id").String(), c.expandShorthands(service), f)
		}
		for _, timer := range f.Root.Get("timers").All() {
			c.declare(c.timers, "timer", timer.Get("id").String(), timer, f)
		}
		for what, t := range byKind {
			for _, v := range f.Root.Get(what + "s").All() {
				c.declare(t, what, v.Key, v, f)
			}
		}
	}
	for _, f := range c.doc.Files {
		for _, override := range f.Overrides {
			c.addOverride(override)
		}
	}
}

func (c *compiler) declare(t table, what, name string, v *lang.Value, f lang.File) {
	d := t[name]
	switch {
	case name == "" || v.Kind == lang.Null:
		delete(t, name)
	case d == nil:
		t[name] = &declared{values: []*lang.Value{v}, layer: f.Layer, version: f.Root.Get("version")}
	case d.layer != f.Layer:
		d.values = append(d.values, v)
		d.layer = f.Layer
	case isFalse(v.Get("when")): // one id may have a variant for each host
		c.leaveOut(name, v)
	case isFalse(d.values[len(d.values)-1].Get("when")):
		c.leaveOut(name, d.values[len(d.values)-1])
		d.values[len(d.values)-1] = v
	default:
		const format = "It is also declared at %s. Rename one, or put the second in a later layer to change the first."
		other := nameOf(d.values[len(d.values)-1])
		c.doc.Report(lang.Error, nameOf(v), fmt.Sprintf("Duplicate %s %q", what, name), fmt.Sprintf(format, other))
	}
}

// nameOf returns the place of a declaration's name.
func nameOf(v *lang.Value) lang.Place {
	if id := v.Get("id"); id != nil {
		return id.Place
	}
	return v.KeyPlace
}

// checkAgreement reports a value that two files of one layer set differently,
// since neither of them is the stronger.
func (c *compiler) checkAgreement(first, second *lang.Value) {
	bothValid := first != nil && first.Sound() && second.Sound()
	if !bothValid {
		return
	}
	if first.Kind == lang.Object && second.Kind == lang.Object {
		for _, member := range second.Members {
			c.checkAgreement(first.Get(member.Key), member)
		}
	} else if !equal(first, second) {
		c.fail(second, fmt.Sprintf("%s is set twice in one layer", second.Key),
			fmt.Sprintf("It has another value at %s. Keep one, or move this file to a later layer.", first.Place))
	}
}

func (c *compiler) addOverride(override *lang.Value) {
	id := override.Get("id")
	targets, hasInstances := c.doc.Instances[id.String()]
	if c.services[id.String()] != nil {
		targets = append([]string{id.Text}, targets...)
	} else if !hasInstances && id != nil {
		c.unknown(id, "service", c.services)
	}
	if isFalse(override.Get("when")) {
		for _, target := range targets {
			c.leaveOut(target, override)
		}
		return
	}
	changes := without(c.expandShorthands(override), "id", "when")
	for _, target := range targets {
		if d := c.services[target]; d != nil {
			d.values = append(d.values, changes)
		}
	}
}

// expandShorthands moves a service's two shorthands to their canonical place, so
// that either form overrides the other.
func (c *compiler) expandShorthands(service *lang.Value) *lang.Value {
	if command := service.Get("command"); command != nil {
		execution := service.Get("execution")
		if other := execution.Get("command"); other != nil {
			c.fail(command, "command is set twice",
				fmt.Sprintf("It is short for the command in execution, at %s. Keep one.", other.Place))
		}
		if execution == nil || execution.Kind != lang.Object {
			execution = &lang.Value{Kind: lang.Object, Key: "execution", Place: command.Place}
		}
		service = with(without(service, "command"), with(execution, command))
	}
	// A command that is still here is null, and resets the execution.
	if reset := only(service, "command").Members; len(reset) > 0 && service.Get("execution") == nil {
		service = with(service, &lang.Value{Kind: lang.Null, Key: "execution", Place: reset[0].Place})
	}
	if dir := service.Get("execution", "working_dir"); dir != nil {
		if other := service.Get("working_dir"); other != nil {
			c.fail(dir, "working_dir is set twice", fmt.Sprintf("It is also set at %s. Keep one.", other.Place))
		}
		service = with(service, dir, without(service.Get("execution"), "working_dir"))
	}
	return service
}
