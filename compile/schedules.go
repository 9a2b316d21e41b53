package compile

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// triggerVariants returns the forms of a schedule, and the types that need no field.
func triggerVariants() (all variants, bare []string) {
	for _, kind := range job.Kinds {
		all = append(all, variant{string(kind.Type), kind.Field})
		if kind.Bare {
			bare = append(bare, string(kind.Type))
		}
	}
	return all, bare
}

// triggersTaking returns the triggers that an option of a schedule applies to.
func triggersTaking(option string) (types []string) {
	for _, kind := range job.Kinds {
		if slices.Contains(kind.Options, option) {
			types = append(types, string(kind.Type))
		}
	}
	return types
}

// takesOption reports whether an option has an effect in a schedule.
func takesOption(s *lang.Value, option string) bool {
	return slices.Contains(triggersTaking(option), triggers.typeOf(s)) && (option != "timezone" || readsClock(s))
}

// timerFields lists the triggers that a timer takes.
func timerFields() string {
	var fields []string
	for _, trigger := range triggers {
		if trigger.name != typeContinuous {
			fields = append(fields, trigger.field)
		}
	}
	last := len(fields) - 1
	return strings.Join(fields[:last], ", ") + " or " + fields[last]
}

// resolveTimers turns each timer into schedules for its target.
func (c *compiler) resolveTimers() {
	c.timersOf, c.project.disabledTimers = map[string][]*lang.Value{}, map[string]map[string]string{}
	for _, id := range slices.Sorted(maps.Keys(c.timers)) {
		timer := c.timers.merged(id)
		target := timer.Get("target")
		schedules := schedulesOfTimer(timer)
		switch {
		case !timer.Sound():
		case target == nil:
			c.fail(timer, fmt.Sprintf("Timer %q has no target", id),
				"Set target to the id of the service that it starts.")
		case c.services[target.Text] == nil:
			c.unknown(target, "service", c.services)
		case len(schedules) == 0:
			c.fail(timer, fmt.Sprintf("Timer %q has no trigger", id), "Give it an "+timerFields()+".")
		case slices.ContainsFunc(schedules, isContinuous):
			c.fail(timer, "A timer cannot be continuous", "Put continuous = true in the service's own schedule.")
		case isFalse(timer.Get("enabled")):
			c.noteDisabledTimer(id, target.Text, schedules)
		default:
			for _, s := range schedules {
				c.timersOf[target.Text] = append(c.timersOf[target.Text], with(s, text("_timer", id, target)))
			}
		}
	}
}

// noteDisabledTimer checks nothing: a timer may well be disabled because it is not right yet.
func (c *compiler) noteDisabledTimer(id, target string, values []*lang.Value) {
	var schedules []schema.Schedule
	for _, v := range values {
		var s schema.Schedule
		text := c.appendJSON(nil, typed(v, triggers.typeOf(v)), schematree.Service().Properties["schedule"])
		if json.Unmarshal(text, &s) != nil {
			continue
		}
		if s.Cron == schedule.Reboot {
			s.Type = schema.ScheduleAfterStartup
		}
		schedules = append(schedules, s)
	}
	if c.project.disabledTimers[target] == nil {
		c.project.disabledTimers[target] = map[string]string{}
	}
	c.project.disabledTimers[target][id] = job.Describe(schedules)
}

func isContinuous(s *lang.Value) bool { return triggers.typeOf(s) == typeContinuous }

// schedulesOfTimer gives each of a timer's triggers the options that apply to it.
func schedulesOfTimer(timer *lang.Value) []*lang.Value {
	var schedules []*lang.Value
	found := triggers.present(timer)
	if len(found) == 1 {
		schedules = append(schedules, only(timer, found[0].field, "type"))
	} else {
		for _, trigger := range found {
			schedules = append(schedules, only(timer, trigger.field))
		}
	}
	schedules = append(schedules, oneOrMore(timer.Get("schedule"))...)

	for _, option := range timer.Members { // by key, so starting comes before the timezone that depends on it
		takes := func(s *lang.Value) bool { return takesOption(s, option.Key) }
		// An option that no trigger takes goes to all of them, to be refused as in any schedule.
		misplaced := triggersTaking(option.Key) != nil && !slices.ContainsFunc(schedules, takes)
		for i, s := range schedules {
			applies := misplaced || takes(s)
			if applies && s.Get(option.Key) == nil {
				schedules[i] = with(s, option)
			}
		}
	}
	return schedules
}

// resolveSchedules makes one list of the service's schedules and its timers'.
func (d *draft) resolveSchedules() {
	resolved := &lang.Value{Kind: lang.List, Key: "schedule", Place: d.value.Place}
	if own := d.value.Get("schedule"); own != nil {
		resolved.Place = own.Place
	}
	for _, s := range slices.Concat(oneOrMore(d.value.Get("schedule")), d.timersOf[d.id]) {
		if isFalse(s.Get("continuous")) && len(triggers.present(s)) == 0 {
			continue
		}
		name, ok := d.resolveType(s, "schedule", triggers, bareTriggers...)
		if !ok {
			continue
		}
		if s.Get("cron").String() == schedule.Reboot {
			name = typeAfterStartup
			s = without(s, "cron", "type")
		}
		if name == typeContinuous && s.Get("continuous") == nil {
			s = with(s, &lang.Value{Kind: lang.Bool, Key: "continuous", Text: "true", Place: s.Place})
		}
		s = typed(s, name)
		defaultsToUTC := d.wiggum && s.Get("timezone") == nil && !hasOffset(s.Get("starting"))
		if defaultsToUTC && takesOption(s, "timezone") {
			s = with(s, text("timezone", "UTC", d.services[d.id].version))
		}
		d.checkOptions(s, name)
		resolved.Members = append(resolved.Members, s)
	}
	d.value = with(d.value, resolved)
}

func (d *draft) checkOptions(s *lang.Value, trigger string) {
	fields := schematree.Service().Properties["schedule"].Properties
	for _, option := range s.Members {
		applicable := triggersTaking(option.Key)
		allowed := applicable == nil || takesOption(s, option.Key)
		if allowed || isDefault(option, fields[option.Key]) {
			continue
		}
		summary := fmt.Sprintf("%s does nothing in a schedule of type %s", option.Key, trigger)
		switch {
		case option.Key != "timezone":
			d.failOrWarn(option, summary, "It is for "+strings.Join(applicable, ", ")+". Remove it.")
		case s.Get("at") != nil:
			d.warn(option, "timezone does nothing beside a time that has an offset", "Remove one of them.")
		default: // often shared by several schedules through a local
			d.warn(option, summary, "Only cron, calendar, at and an interval with starting follow a wall clock. "+
				"Use one of them, or remove it.")
		}
	}
}

func (d *draft) checkSchedules() {
	values := d.value.Get("schedule").All()
	daemon := slices.IndexFunc(d.service.Schedule, func(s schema.Schedule) bool { return s.Continuous })
	for i, s := range d.service.Schedule {
		switch {
		case daemon < 0 || i == daemon:
		case s.Timer != "":
			d.fail(values[i].Get("_timer"), fmt.Sprintf("Timer %q targets a continuous service", s.Timer),
				"A daemon is always running, so there is nothing to start. Remove the timer.")
		case s.Type == schema.ScheduleWatch:
			d.fail(values[i], "A continuous service cannot watch",
				"To restart it when files change, list them in lifecycle { restart_on = [...] }.")
		default:
			d.fail(values[i], "A continuous service has another schedule",
				"A daemon is always running, so continuous stands alone. Remove one of them.")
		}
		_, what, ok := graph.ServiceEvent(s.Trigger)
		if ok && !slices.Contains([]string{"finished", "succeeded", "failed"}, what) {
			d.fail(values[i].Get("trigger"), fmt.Sprintf("No service emits %q", what),
				"A service's events end in .finished, .succeeded or .failed.")
		}
		if s.Calendar != nil {
			d.checkCalendar(s, values[i].Get("calendar"))
		}
		d.checkSteps(s, values[i])
		d.checkEitherDay(s, values[i])
	}
}
