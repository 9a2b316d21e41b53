package systemd

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
)

// convertTheRest passes through the directives that nothing has taken, unless
// they would act on svcplan's runner in place of the job.
func (s *unitService) convertTheRest() {
	for _, u := range append([]*unit{s.unit}, s.timers...) {
		for _, d := range u.directives {
			switch why := unfit(d, u); {
			case d.taken || isImplied(d):
			case why != "":
				s.Omit(d.at, d.String(), why)
			default:
				s.passThrough(strings.ToLower(d.section), d.key, d.value)
			}
		}
	}
	for _, section := range slices.Sorted(maps.Keys(s.native)) {
		members := map[string]hcltext.Expr{}
		for key, values := range s.native[section] {
			if members[key] = hcltext.String(values[0]); len(values) > 1 {
				members[key] = hcltext.Strings(values)
			}
		}
		s.In("systemd").Set(section, hcltext.Object(members))
	}
}

func (s *unitService) passThrough(section, key, value string) {
	if s.native[section] == nil {
		s.native[section] = map[string][]string{}
	}
	s.native[section][key] = append(s.native[section][key], value)
}

// isImplied recognises directives that say what svcplan does anyway.
func isImplied(d *directive) bool {
	switch d.key {
	case "Description", "WantedBy", "RequiredBy", "Also":
		return true
	case "StandardOutput", "StandardError":
		return d.value == "journal" || d.value == "syslog" || d.value == "inherit"
	case "StandardInput":
		return d.value == "null"
	case "RemainAfterExit", "DynamicUser":
		return !lex.IsTrue(d.value)
	}
	return false
}

// unfit says why a directive cannot pass through, if it cannot.
func unfit(d *directive, u *unit) string {
	switch {
	case u.isTimer() && d.section != "Timer", !slices.Contains([]string{"Unit", "Service", "Timer"}, d.section):
		return "svcplan writes that part of the unit itself."
	case !isVariableName(strings.ReplaceAll(d.key, "-", "_")) || strings.HasSuffix(d.value, `\`):
		return "It is not a directive that can be passed on."
	case strings.HasPrefix(d.key, "Exec"):
		return "svcplan starts and stops the job itself; see lifecycle.stop_signal and notify."
	case d.section == "Timer" && strings.HasPrefix(d.key, "On"):
		return "No trigger matches it."
	}
	switch d.key {
	case "StandardOutput", "StandardError":
		return "Output goes to `svcplan logs`."
	case "ProtectSystem", "ProtectHome", "ReadWritePaths", "ReadOnlyPaths":
		return "It would also keep svcplan from recording the run. Use a sandbox block."
	case "StartLimitBurst", "StartLimitIntervalSec", "StartLimitInterval", "RuntimeMaxSec", "WatchdogSec", "SuccessExitStatus", "RestartPreventExitStatus":
		return "See lifecycle, restart_policy and health."
	case "StateDirectory", "RuntimeDirectory", "CacheDirectory", "LogsDirectory", "LoadCredential", "PassEnvironment":
		return "The variables that it sets would not reach the job. Use env, or a secret."
	case "RemainAfterExit", "DynamicUser", "Group", "RefuseManualStart", "RefuseManualStop", "PIDFile", "NotifyAccess", "BusName",
		"KillMode", "RootDirectory", "RootImage", "StandardInput", "SystemCallFilter", "Sockets":
		return "It would apply to svcplan's runner, and not to the job."
	}
	return ""
}

// expand replaces the specifiers in part of a directive's value.
func (s *unitService) expand(d *directive, value string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(value, "%")
		if out.WriteString(before); !found || after == "" {
			return out.String() + value[len(before):]
		}
		meaning, known := s.specifier(after[0])
		if !known {
			meaning = "%" + after[:1]
			s.Differs(d.at, "The specifier "+meaning+" in "+d.key+" was left as it is. Write out its value.")
		}
		out.WriteString(meaning)
		value = after[1:]
	}
}

func (s *unitService) specifier(letter byte) (meaning string, known bool) {
	stem := strings.TrimSuffix(s.unit.name, ".service")
	prefix, instance, isTemplate := strings.Cut(stem, "@")
	byScope := func(system, user string) string { return map[bool]string{true: system, false: user}[s.isSystem] }
	meaning, known = map[byte]string{
		'%': "%", 'n': s.unit.name, 'N': stem, 'p': prefix, 'i': instance, 'I': unescapeUnitName(instance),
		'f': "/" + unescapeUnitName(cmp.Or(instance, prefix)), 'H': convert.HostName, 'l': convert.HostName, 'T': "/tmp", 'V': "/var/tmp",
		'h': byScope("/root", convert.HostHome), 'u': byScope("root", convert.HostUser), 't': byScope("/run", ""), 'U': byScope("0", ""),
		'E': byScope("/etc", convert.HostHome+"/.config"), 'S': byScope("/var/lib", convert.HostHome+"/.local/state"),
		'C': byScope("/var/cache", convert.HostHome+"/.cache"), 'L': byScope("/var/log", convert.HostHome+"/.local/state/log"),
	}[letter]
	return meaning, known && (meaning != "" || letter|0x20 == 'i' && !isTemplate)
}

func unescapeUnitName(name string) string {
	return strings.Join(splitUnitWords(strings.ReplaceAll(name, "-", "/")), " ")
}
