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
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/schematree"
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

// unitService is a systemd service and its timers, on their way to one service.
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
	timers := map[string][]*unit{}
	for _, name := range slices.Sorted(maps.Keys(us.byName)) {
		if u := us.byName[name]; u.isTimer() {
			timers[u.target()] = append(timers[u.target()], u)
			if template := us.byName[templateOf(u.target())]; us.byName[u.target()] == nil && template != nil {
				us.byName[u.target()] = &unit{name: u.target(), path: template.path, directives: template.directives}
			} else if us.byName[u.target()] == nil {
				us.conv.Fail(source.Place{Path: u.path}, "The timer's service is missing", "Name "+u.target()+" too.")
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(us.byName)) {
		u := us.byName[name]
		hasInstance := func(other string) bool { return other != name && templateOf(other) == name }
		switch {
		case u.isTimer(), strings.Contains(name, "@.") && slices.ContainsFunc(slices.Collect(maps.Keys(timers)), hasInstance):
		case len(u.all("Service", "ExecStart")) == 0:
			us.conv.Fail(source.Place{Path: u.path}, "The unit has no ExecStart", "Only services that run a command, and their timers, can be imported.")
		default:
			us.convertUnit(u, timers[name])
		}
	}
}

func (us *Units) convertUnit(u *unit, timers []*unit) {
	stem := strings.TrimSuffix(u.name, ".service")
	s := &unitService{Service: us.conv.NewService(u.name, stem), unit: u, timers: timers, imported: us.byName, native: map[string]map[string][]string{}}
	user := u.value("Service", "User")
	wantedBy := u.value("Install", "WantedBy", "RequiredBy")
	s.isSystem = user != "" || strings.Contains(filepath.ToSlash(u.path), "systemd/system/") || strings.Contains(wantedBy, "multi-user")
	s.isDaemon = len(timers) == 0 && !strings.EqualFold(u.value("Service", "Type"), "oneshot")

	s.convertDescription()
	s.readEnvironment()
	s.convertCommands()
	if user != "" && user != "root" {
		s.Set("user", convert.Text(s.expand(u.last("Service", "User"), user)))
	}
	s.convertEnvironment()
	s.convertSchedules(wantedBy != "")
	s.convertRestart()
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

func (s *unitService) readEnvironment() {
	s.env = map[string]string{}
	for _, d := range s.unit.all("Service", "Environment") {
		for _, word := range splitUnitWords(d.value) {
			if name, value, ok := strings.Cut(s.expand(d, word), "="); ok && isVariableName(name) {
				s.env[name] = value
			} else {
				s.Omit(d.at, "Environment="+word, "It is not NAME=VALUE.")
			}
		}
	}
}

func (s *unitService) convertEnvironment() {
	if d := s.unit.last("Service", "WorkingDirectory"); d != nil {
		if dir := s.expand(d, strings.TrimPrefix(d.value, "-")); dir != "~" && dir != convert.HostHome {
			s.Set("working_dir", convert.Path(dir))
		}
	} else if s.isSystem {
		s.Set("working_dir", hcltext.String("/"))
	}
	var files []hcltext.Expr
	for _, d := range s.unit.all("Service", "EnvironmentFile") {
		name, optional := strings.CutPrefix(d.value, "-")
		if files = append(files, convert.Path(s.expand(d, name))); optional {
			s.Differs(d.at, name+" was optional. Remove it from env_file if it does not exist.")
		}
	}
	if len(files) > 0 {
		s.Set("env_file", hcltext.List(files))
	}
	s.SetLiteralEnv(source.Place{Path: s.unit.path}, s.env)
}

func (s *unitService) convertRestart() {
	kind := s.unit.last("Service", "Type")
	if kind != nil && strings.EqualFold(kind.value, "forking") {
		s.Omit(kind.at, kind.String(), "svcplan watches the process that it starts. Make the program stay in the foreground.")
	} else if kind != nil && (strings.HasPrefix(kind.value, "notify") || kind.value == "dbus") {
		s.Omit(kind.at, kind.String(), "To say when the service is up, add a health check.")
	}

	restart := strings.ToLower(s.unit.value("Service", "Restart"))
	if d := s.unit.last("Service", "Restart"); !slices.Contains([]string{"", "no", "always", "on-failure"}, restart) {
		s.Differs(d.at, d.String()+" became a restart after any failure.")
		restart = "on-failure"
	}
	delay, hasDelay := s.span(s.unit.last("Service", "RestartSec"))
	switch never := restart == "" || restart == "no"; {
	case s.isDaemon:
		if restart != "always" {
			s.In("lifecycle").Set("restart", hcltext.String(map[bool]string{true: "never", false: restart}[never]))
		}
		if hasDelay {
			s.In("schedule").Set("restart_delay", convert.Duration(delay))
		}
	case !never:
		s.In("restart_policy").Set("on_failure", hcltext.String("retry"))
		if hasDelay {
			s.In("restart_policy").In("backoff").Set("initial", convert.Duration(delay))
		}
	}
}

func (s *unitService) convertLimits() {
	if !s.isDaemon {
		limit := s.unit.last("Service", "RuntimeMaxSec")
		if strings.EqualFold(s.unit.value("Service", "Type"), "oneshot") {
			limit = cmp.Or(s.unit.last("Service", "TimeoutStartSec", "TimeoutSec"), limit)
		}
		if d, ok := s.span(limit); ok && d > 0 {
			s.Set("timeout", convert.Duration(d))
		}
	} else if d, ok := s.span(s.unit.last("Service", "TimeoutStartSec", "TimeoutSec")); ok && d.Seconds() >= 1 {
		s.In("lifecycle").Set("start_timeout", convert.Duration(d))
	}
	if d, ok := s.span(s.unit.last("Service", "TimeoutStopSec", "TimeoutSec")); ok && d > 0 {
		s.In("lifecycle").Set("stop_timeout", convert.Duration(d))
	}
	if signal := s.unit.last("Service", "KillSignal"); signal != nil {
		s.setSignal(signal.at, signal.value)
	}

	for _, limit := range []struct{ key, field, units string }{{"Nice", "nice", ""}, {"MemoryMax", "memory", "MGT"}, {"CPUQuota", "cpu", "%"}} {
		d := s.unit.last("Service", limit.key)
		if d == nil {
			continue
		}
		number := strings.TrimRight(d.value, limit.units)
		switch n, err := strconv.Atoi(number); {
		case err != nil:
			d.taken = false // it passes through as it is
		case limit.field == "memory" && number != d.value:
			s.In("limits").Set(limit.field, hcltext.String(d.value))
		default:
			s.In("limits").Set(limit.field, hcltext.Literal(n))
		}
	}
}

func (s *unitService) convertConditions() {
	globs := map[string][]hcltext.Expr{}
	for _, d := range s.unit.all("Unit", "ConditionPathExists", "ConditionPathExistsGlob") {
		name, negated := strings.CutPrefix(d.value, "!")
		if strings.HasPrefix(name, "|") || d.key == "ConditionPathExists" && strings.ContainsAny(name, `*?[{\`) {
			d.taken = false
			continue
		}
		field := map[bool]string{false: "file_exists", true: "file_not_exists"}[negated]
		globs[field] = append(globs[field], convert.Path(s.expand(d, name)))
		s.In("condition").Set(field, hcltext.List(globs[field]))
	}
	for i, d := range s.unit.all("Service", "ExecCondition") {
		if commands := s.commandsOf(d); i == 0 && len(commands) == 1 {
			s.In("condition").Set("command", commands[0].Command)
		} else {
			s.Omit(d.at, d.String(), "A condition has one command.")
		}
	}
}

// convertDependencies keeps those on other units as native directives.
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

func (s *unitService) setSignal(at source.Place, signal string) {
	name := "SIG" + strings.TrimPrefix(strings.ToUpper(signal), "SIG")
	if known := schematree.Service().Properties["lifecycle"].Properties["stop_signal"].Enum; slices.Contains(known, name) {
		s.In("lifecycle").Set("stop_signal", hcltext.String(name))
	} else {
		s.Omit(at, "the stop signal "+signal, "stop_signal takes "+strings.Join(known, ", ")+".")
	}
}
