package systemd

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// native adds the user's directives as they are, specifiers and all.
func (f *unitFile) native(directives map[string][]string) {
	for _, key := range slices.Sorted(maps.Keys(directives)) {
		f.set(key, directives[key]...)
	}
}

func (f *unitFile) start(_ backends.Job, runner []string) { f.set("ExecStart", commandLine(runner)) }

func (f *unitFile) nativeService(job backends.Job) { f.native(job.Native.SystemdService) }

// checkNative refuses directives that would break the unit or its file, and
// warns of those that do not do what they seem to.
func checkNative(job backends.Job, hasTimer bool) (warnings []string, err error) {
	for _, section := range []struct {
		name       string
		directives map[string][]string
	}{{"unit", job.Native.SystemdUnit}, {"service", job.Native.SystemdService}, {"timer", job.Native.SystemdTimer}} {
		for _, key := range slices.Sorted(maps.Keys(section.directives)) {
			if err := checkDirective(section.name, key, section.directives[key]); err != nil {
				return nil, err
			}
			if effect := misleading(section.name + "." + key); effect != "" {
				warnings = append(warnings, fmt.Sprintf("systemd.%s.%s %s.", section.name, key, effect))
			}
		}
	}
	if len(job.Native.SystemdTimer) > 0 && !hasTimer {
		warnings = append(warnings,
			"systemd.timer has no effect, because the service has no time trigger and so no timer.")
	}
	return warnings, nil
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

// misleading returns a warning for a directive that does less than its name suggests, or "".
func misleading(directive string) string {
	switch directive {
	case "service.Environment", "service.EnvironmentFile":
		return "reaches the runner but not the job; use `env` or `env_file`"
	case "service.WorkingDirectory":
		return "reaches the runner but not the job; use `working_dir`"
	case "service.StandardOutput", "service.StandardError":
		return "takes only the runner's own messages; the job's output goes to `svcplan logs`"
	}
	if strings.HasPrefix(directive, "timer.On") {
		return "only wakes the runner; the job runs when its `schedule` is due"
	}
	return ""
}
