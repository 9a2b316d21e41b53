package systemd

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
)

// native adds the user's directives as they are, specifiers and all.
func (f *unitFile) native(directives map[string][]string) {
	for _, key := range slices.Sorted(maps.Keys(directives)) {
		f.set(key, directives[key]...)
	}
}

type nativeSection struct {
	name       string
	directives directives
}

func sectionsOf(job backends.Job) []nativeSection {
	return []nativeSection{
		{unitSection, job.Native.SystemdUnit},
		{serviceSection, job.Native.SystemdService},
		{timerSection, job.Native.SystemdTimer},
	}
}

// checkNative refuses directives that would break the unit or its file, and
// warns of those that do not do what they seem to.
func checkNative(job backends.Job, hasTimer bool) (warnings []string, err error) {
	for _, section := range sectionsOf(job) {
		for _, key := range slices.Sorted(maps.Keys(section.directives)) {
			values := section.directives[key]
			if err := checkDirective(section.name, key, values); err != nil {
				return nil, err
			}
			warnings = append(warnings, directiveWarnings(job, section.name, key, values)...)
		}
	}
	if len(job.Native.SystemdTimer) > 0 && !hasTimer {
		warnings = append(warnings,
			"systemd.timer has no effect, because the service has no time trigger and so no timer.")
	}
	return slices.Concat(warnings, userWarnings(job), confinementWarnings(job)), nil
}

func warning(section, key, effect string) string {
	return fmt.Sprintf("systemd.%s.%s %s.", section, key, effect)
}

func directiveWarnings(job backends.Job, section, key string, values []string) (warnings []string) {
	if strings.HasPrefix(key, "X-") {
		return nil // systemd leaves these to other programs
	}
	kind, known := knownDirectives()[section][key]
	if !known {
		return []string{warning(section, key, "is unknown, so systemd ignores it") + " " + suggestName(section, key)}
	}
	for _, value := range values {
		value = strings.TrimSpace(value)
		checkable := value != "" && !hasSpecifier(value)
		if checkable && !kind.accepts(value) {
			effect := fmt.Sprintf("takes %s, so systemd will not apply %q", kind.wanted, value)
			warnings = append(warnings, warning(section, key, effect))
		}
	}
	if effect := misleading(section, key, values); effect != "" {
		if slices.Contains(hooks, key) && namesUser(job) {
			effect += ". It runs as " + job.User + ", unless it begins with +"
		}
		warnings = append(warnings, warning(section, key, effect))
	}
	return warnings
}

// suggestName returns a sentence about what an unknown name may have been meant as.
func suggestName(section, key string) string {
	if slices.Contains([]string{"WantedBy", "RequiredBy", "UpheldBy", "Alias", "Also", "DefaultInstance"}, key) {
		return "svcplan writes [Install] itself; use `enabled` and `schedule`."
	}
	sections := []string{unitSection, serviceSection, timerSection}
	for _, other := range sections {
		if _, known := knownDirectives()[other][key]; known {
			return "It belongs in systemd." + other + "."
		}
	}
	if question := problem.DidYouMean(key, directiveNames(section), ""); question != "" {
		return question
	}
	for _, other := range sections {
		if nearest := problem.Nearest(key, directiveNames(other)); nearest != "" {
			return fmt.Sprintf("Did you mean %q in systemd.%s?", nearest, other)
		}
	}
	return "`man systemd.directives` lists the names."
}

func checkDirective(section, key string, values []string) error {
	if !isBare(key) || strings.ContainsAny(key, "/.") {
		return fmt.Errorf("%q in systemd.%s is not the name of a directive; "+
			"write it as the manual does, such as IOSchedulingClass", key, section)
	}
	if remedy := reserved(section + "." + key); remedy != "" {
		return fmt.Errorf("systemd.%s.%s cannot be set: %s", section, key, remedy)
	}
	for _, value := range values {
		if !fitsOnLine(value) {
			return fmt.Errorf("systemd.%s.%s must be one line that does not end with a backslash; "+
				"use a list to repeat the directive", section, key)
		}
	}
	return nil
}

// reserved says why a directive is refused, if it is.
func reserved(directive string) string {
	switch directive {
	case "service.ExecStart", "service.Type", "timer.Unit":
		return "the unit must start svcplan's runner; use `command`"
	case "service.RemainAfterExit":
		return "a unit that stays active is never woken again"
	case "service.User", "service.DynamicUser":
		return "the runner needs its state folder; use `user`"
	case "service.Restart":
		return "retries are the runner's; use `restart_policy` or `lifecycle`"
	case "unit.RefuseManualStart", "unit.RefuseManualStop":
		return "svcplan starts and stops the unit itself"
	}
	return ""
}
