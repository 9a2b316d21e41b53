package launchd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// addNative adds the user's keys. It refuses those that would break the job,
// and warns of those that do not do what they seem to.
func (list keys) addNative(native map[string]json.RawMessage) (warnings []string, err error) {
	for _, key := range slices.Sorted(maps.Keys(native)) {
		if remedy := reserved(key); remedy != "" {
			return nil, fmt.Errorf("launchd.keys.%s cannot be set: %s", key, remedy)
		}
		if key == "" || !fitsInXML(key) {
			return nil, fmt.Errorf("%q in launchd.keys is not the name of a key; "+
				"write it as launchd.plist(5) does", key)
		}
		if _, own := list[key]; own && key == "WatchPaths" {
			return nil, errors.New("launchd.keys.WatchPaths would replace the paths of `watch`; list them all there")
		}
		if list[key], err = decodeValue(native[key]); err != nil {
			return nil, fmt.Errorf("launchd.keys.%s: %w", key, err)
		}
		if effect := misleading(key); effect != "" {
			warnings = append(warnings, fmt.Sprintf("launchd.keys.%s %s.", key, effect))
		}
	}
	return warnings, nil
}

// reserved says why a key is refused, if it is.
func reserved(key string) string {
	switch key {
	case "Label":
		return "svcplan finds the job by it"
	case "Program", "ProgramArguments", "BundleProgram":
		return "the job must start svcplan's runner; use `command`"
	case "EnvironmentVariables":
		return "use `env`"
	case "UserName":
		return "the runner needs its state folder; use `user`"
	case "Disabled":
		return "use `enabled`"
	case "KeepAlive", "RunAtLoad", "StartCalendarInterval", "LaunchOnlyOnce":
		return "svcplan decides when the runner is woken; use `schedule`"
	}
	return ""
}

// misleading returns a warning for a key that does less than its name suggests, or "".
func misleading(key string) string {
	switch key {
	case "WatchPaths":
		return "only wakes the runner; to run the job when files change, use `watch` in a `schedule`"
	case "StartInterval", "StartOnMount", "QueueDirectories", "LaunchEvents", "Sockets", "MachServices":
		return "only wakes the runner; the job runs when its `schedule` is due"
	case "WorkingDirectory":
		return "reaches the runner but not the job; use `working_dir`"
	case "StandardOutPath", "StandardErrorPath":
		return "takes only the runner's own messages; the job's output goes to `svcplan logs`"
	case "TimeOut":
		return "is ignored by launchd; use `timeout`"
	}
	return ""
}

func decodeValue(raw json.RawMessage) (any, error) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	var value any
	if err := decoder.Decode(&value); err != nil {
		return nil, err
	}
	return toPlist(value)
}

// toPlist keeps whole numbers whole, since launchd ignores a real where it wants an integer.
func toPlist(value any) (_ any, err error) {
	switch value := value.(type) {
	case nil:
		return nil, errors.New("a property list has no null; leave the value out")
	case json.Number:
		if n, err := value.Int64(); err == nil {
			return n, nil
		}
		return value.Float64()
	case string:
		if !fitsInXML(value) {
			return nil, fmt.Errorf("a property list cannot hold the control characters in %q", value)
		}
	case []any:
		for i := range value {
			if value[i], err = toPlist(value[i]); err != nil {
				return nil, err
			}
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			if value[key], err = toPlist(value[key]); err != nil {
				return nil, err
			}
		}
	}
	return value, nil
}

// fitsInXML reports whether s has only characters that XML 1.0 allows.
func fitsInXML(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool {
		control := r < ' ' && !strings.ContainsRune("\t\n\r", r)
		nonCharacter := r == 0xfffe || r == 0xffff
		return control || nonCharacter
	})
}
