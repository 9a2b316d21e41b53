// Package systemd imports systemd services and their timers.
//
// Start with [Units]. A service and its timers become one svcplan service, so
// nothing is converted until every file has been added. A directive that has no
// portable form passes through in a systemd block, where that is safe.
package systemd

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

// Units collects the units of one import.
type Units struct {
	conv   *convert.Conversion
	byName map[string]*unit
}

// NewUnits returns an empty set, whose services and diagnostics go to conv.
func NewUnits(conv *convert.Conversion) *Units {
	return &Units{conv: conv, byName: map[string]*unit{}}
}

// unitService is a systemd service and its timers, and the one service that they become.
type unitService struct {
	*convert.Service
	unit     *unit
	timers   []*unit
	imported map[string]*unit // every unit of the import, by name
	isSystem bool
	isDaemon bool
	env      map[string]string
	// native holds directives to pass through, by section and key.
	native map[string]map[string][]string
}

// Convert converts the units once all are read, since they come in pairs.
func (us *Units) Convert() {
	timers := us.pairTimers()
	targets := slices.Collect(maps.Keys(timers))
	for _, name := range slices.Sorted(maps.Keys(us.byName)) {
		u := us.byName[name]
		isInstance := func(other string) bool { return other != name && templateOf(other) == name }
		isInstantiated := strings.Contains(name, "@.") && slices.ContainsFunc(targets, isInstance)
		if u.isTimer() || isInstantiated {
			continue
		}
		commands := u.all("Service", "ExecStart")
		if len(commands) == 0 {
			us.conv.Fail(source.Place{Path: u.path}, "The unit has no ExecStart",
				"Only services that run a command, and their timers, can be imported.")
			continue
		}
		us.convertUnit(u, timers[name])
	}
}

// pairTimers returns the timers by the name of the service that they start. Where
// that is an instance of a template, it adds the instance to the units.
func (us *Units) pairTimers() map[string][]*unit {
	timers := map[string][]*unit{}
	for _, name := range slices.Sorted(maps.Keys(us.byName)) {
		timer := us.byName[name]
		if !timer.isTimer() {
			continue
		}
		target := timer.target()
		timers[target] = append(timers[target], timer)
		if us.byName[target] != nil {
			continue
		}
		if template := us.byName[templateOf(target)]; template != nil {
			us.byName[target] = &unit{name: target, path: template.path, directives: template.directives}
		} else {
			us.conv.Fail(source.Place{Path: timer.path}, "The timer's service is missing", "Name "+target+" too.")
		}
	}
	return timers
}

func (us *Units) convertUnit(u *unit, timers []*unit) {
	stem := strings.TrimSuffix(u.name, ".service")
	s := &unitService{
		Service:  us.conv.NewService(u.name, stem),
		unit:     u,
		timers:   timers,
		imported: us.byName,
		native:   map[string]map[string][]string{},
	}
	user := u.value("Service", "User")
	wantedBy := u.value("Install", "WantedBy", "RequiredBy")
	inSystemFolder := strings.Contains(filepath.ToSlash(u.path), "systemd/system/")
	s.isSystem = user != "" || inSystemFolder || strings.Contains(wantedBy, "multi-user")
	s.isDaemon = len(timers) == 0 && !strings.EqualFold(u.value("Service", "Type"), "oneshot")

	s.convertDescription()
	s.readEnvironment()
	s.convertCommands()
	if user != "" && user != "root" {
		s.Set("user", convert.Text(s.expand(u.last("Service", "User"), user)))
	}
	s.convertEnvironment()
	s.convertSchedules(wantedBy != "")
	s.convertType()
	s.convertRestart()
	s.convertTimeouts()
	s.convertLimits()
	s.convertConditions()
	s.convertDependencies()
	s.convertTheRest()

	us.conv.SystemScope = us.conv.SystemScope || s.isSystem
	us.conv.UserScope = us.conv.UserScope || strings.Contains(filepath.ToSlash(u.path), "systemd/user/")
	us.conv.TurnOff = append(us.conv.TurnOff, s.disableCommand(wantedBy != ""))
}

func (s *unitService) disableCommand(startsAtBoot bool) string {
	command := "systemctl --user disable --now"
	if s.isSystem {
		command = "systemctl disable --now"
	}
	if startsAtBoot || len(s.timers) == 0 {
		command += " " + lex.ShellQuote(s.unit.name)
	}
	for _, timer := range s.timers {
		command += " " + lex.ShellQuote(timer.name)
	}
	return "`" + command + "`"
}

// convertDescription keeps the comments. Without a Description, the first is one.
func (s *unitService) convertDescription() {
	var description *directive
	var comments []string
	for _, u := range append([]*unit{s.unit}, s.timers...) {
		description = cmp.Or(description, u.last("Unit", "Description"))
		for _, d := range u.directives {
			comments = append(comments, d.comments...)
		}
	}
	if description != nil {
		s.Describe(s.expand(description, description.value))
	} else if len(comments) > 0 && !strings.Contains(comments[0], "=") {
		s.Describe(comments[0])
		comments = comments[1:]
	}
	for _, comment := range comments {
		s.Comment(comment)
	}
}

func (s *unitService) convertConditions() {
	globs := map[string][]hcltext.Expr{}
	for _, d := range s.unit.all("Unit", "ConditionPathExists", "ConditionPathExistsGlob") {
		name, negated := strings.CutPrefix(d.value, "!")
		isAlternative := strings.HasPrefix(name, "|")
		wouldBecomeGlob := d.key == "ConditionPathExists" && strings.ContainsAny(name, `*?[{\`)
		if isAlternative || wouldBecomeGlob {
			d.taken = false // it passes through as it is
			continue
		}
		field := "file_exists"
		if negated {
			field = "file_not_exists"
		}
		globs[field] = append(globs[field], convert.Path(s.expand(d, name)))
		s.In("condition").Set(field, hcltext.List(globs[field]))
	}
	for i, d := range s.unit.all("Service", "ExecCondition") {
		commands := s.commandsOf(d)
		if i == 0 && len(commands) == 1 {
			s.In("condition").Set("command", commands[0].Command)
		} else {
			s.Omit(d.at, d.String(), "A condition has one command.")
		}
	}
}

// convertDependencies links the units that are imported together. A dependency on
// any other unit passes through as a native directive.
func (s *unitService) convertDependencies() {
	for _, key := range []string{"After", "Requires", "Wants", "Conflicts"} {
		for _, d := range s.unit.all("Unit", key) {
			for name := range strings.FieldsSeq(d.value) {
				switch other := s.imported[name]; {
				case other == nil:
					s.passThrough("unit", key, name)
				case other.isTimer() || other == s.unit:
					s.Omit(d.at, key+"="+name, "That unit is now part of a service.")
				default:
					s.AddDependency(d.at, strings.ToLower(key), name)
				}
			}
		}
	}
}
