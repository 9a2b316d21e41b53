package schtasks

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// setting is one value below Settings in Microsoft's schema.
type setting struct {
	path     string
	fallback string // what the scheduler assumes, and leaves out of its copy
	accepts  kind
	// reserved says why the user cannot set it, if so.
	reserved string
}

// kind is a set of values, with its name for error messages.
type kind struct {
	name string
	has  func(string) bool
}

func knownSettings() []setting {
	boolean := kind{"true or false", func(s string) bool { return s == "true" || s == "false" }}
	text := kind{"one line of text", func(s string) bool {
		return s != "" && !strings.ContainsFunc(s, unicode.IsControl)
	}}
	guid := kind{"a GUID in braces", func(s string) bool { return len(s) == 38 && s[0] == '{' && text.has(s) }}
	minutes := durations("a duration from PT1M to P31D", time.Minute, maxRepetition)
	return []setting{
		{"AllowHardTerminate", "true", boolean, "svcplan stops the task itself"},
		{"AllowStartOnDemand", "true", boolean, "svcplan starts the task itself"},
		{"DeleteExpiredTaskAfter", "PT0S", kind{}, "svcplan removes the task itself"},
		{"DisallowStartIfOnBatteries", "true", boolean, ""},
		{"DisallowStartOnRemoteAppSession", "false", boolean, ""},
		{"Enabled", "true", boolean, "use `enabled`"},
		{"ExecutionTimeLimit", "PT72H", durations("a duration such as PT2H", 0, 1<<62), ""},
		{"Hidden", "false", boolean, ""},
		{"IdleSettings/Duration", "PT10M", minutes, ""},
		{"IdleSettings/RestartOnIdle", "false", boolean, ""},
		{"IdleSettings/StopOnIdleEnd", "true", boolean, ""},
		{"IdleSettings/WaitTimeout", "PT1H", minutes, ""},
		{"MultipleInstancesPolicy", "IgnoreNew", kind{}, "a service has one runner; use `concurrency`"},
		{"NetworkProfileName", "", text, ""},
		{"NetworkSettings/Id", "", guid, ""},
		{"NetworkSettings/Name", "", text, ""},
		{"Priority", "7", numbers(0, 10), ""},
		{"RestartOnFailure/Count", "", numbers(1, 255), ""},
		{"RestartOnFailure/Interval", "", minutes, ""},
		{"RunOnlyIfIdle", "false", boolean, ""},
		{"RunOnlyIfNetworkAvailable", "false", boolean, ""},
		{"StartWhenAvailable", "false", boolean, ""},
		{"StopIfGoingOnBatteries", "true", boolean, ""},
		{"UseUnifiedSchedulingEngine", "false", boolean, ""},
		{"WakeToRun", "false", boolean, ""},
	}
}

func numbers(least, most int) kind {
	return kind{fmt.Sprintf("a whole number from %d to %d", least, most), func(s string) bool {
		n, err := strconv.Atoi(s)
		return err == nil && least <= n && n <= most
	}}
}

func durations(name string, least, most time.Duration) kind {
	return kind{name, func(s string) bool {
		d, ok := parseDuration(s)
		return ok && least <= d && d <= most
	}}
}

// addNative adds the user's settings, once they are known to pass the schema.
func addNative(settings *node, native map[string]json.RawMessage) error {
	for _, name := range slices.Sorted(maps.Keys(native)) {
		child, err := nativeElement("", name, native[name])
		if err != nil {
			return err
		}
		settings.put(child)
	}
	if restart := settings.find("RestartOnFailure"); restart != nil && len(restart.Children) < 2 {
		return errors.New("schtasks.settings.RestartOnFailure needs both Count and Interval")
	}
	return nil
}

func nativeElement(parent, name string, raw json.RawMessage) (*node, error) {
	path, known := parent+name, knownSettings()
	shown := "schtasks.settings." + strings.ReplaceAll(path, "/", ".")
	if slices.ContainsFunc(known, func(s setting) bool { return strings.HasPrefix(s.path, path+"/") }) {
		return nativeGroup(shown, name, raw)
	}
	i := slices.IndexFunc(known, func(s setting) bool { return s.path == path && !strings.Contains(name, "/") })
	if i < 0 {
		return nil, fmt.Errorf("%q is not a setting of Task Scheduler; "+
			"spell it as task XML does, such as WakeToRun", shown)
	}
	value := string(raw)
	_ = json.Unmarshal(raw, &value) // numbers and booleans stay as they are written
	switch s := known[i]; {
	case s.reserved != "":
		return nil, fmt.Errorf("%s cannot be set: %s", shown, s.reserved)
	case !s.accepts.has(value) || value == "null":
		return nil, fmt.Errorf("%s must be %s, not %s", shown, s.accepts.name, raw)
	}
	return leaf(name, value), nil
}

func nativeGroup(shown, name string, raw json.RawMessage) (*node, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(raw, &members); err != nil {
		return nil, fmt.Errorf("%s must be an object, not %s", shown, raw)
	}
	group := element(name)
	for _, member := range slices.Sorted(maps.Keys(members)) {
		child, err := nativeElement(name+"/", member, members[member])
		if err != nil {
			return nil, err
		}
		group.put(child)
	}
	return group, nil
}
