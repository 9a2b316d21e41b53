package systemd

import (
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
)

// convertTheRest passes through the directives that nothing has taken, unless
// they would act on svcplan's runner in place of the job.
func (s *unitService) convertTheRest() {
	for _, u := range append([]*unit{s.unit}, s.timers...) {
		for _, d := range u.directives {
			why := unsupportedReason(d, u)
			switch {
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
			members[key] = hcltext.String(values[0])
			if len(values) > 1 {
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

// unsupportedReason says why a directive cannot pass through, or returns "".
func unsupportedReason(d *directive, u *unit) string {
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
	case "StartLimitBurst", "StartLimitIntervalSec", "StartLimitInterval",
		"RuntimeMaxSec", "WatchdogSec", "SuccessExitStatus", "RestartPreventExitStatus":
		return "See lifecycle, restart_policy and health."
	case "RemainAfterExit", "DynamicUser", "RefuseManualStart", "RefuseManualStop",
		"PIDFile", "NotifyAccess", "BusName",
		"KillMode", "RootDirectory", "RootImage", "StandardInput", "Sockets":
		return "It would apply to svcplan's runner, and not to the job."
	}
	return ""
}
