package schtasks

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/backends"
)

// matchesLossy reports whether got can be want after a trip through a console code
// page, where a character beyond ASCII becomes a few bytes, a look-alike or "?".
func matchesLossy(want, got string) bool {
	var pattern strings.Builder
	for _, r := range want {
		if r > unicode.MaxASCII {
			pattern.WriteString(".{1,4}")
		} else {
			pattern.WriteString(regexp.QuoteMeta(string(r)))
		}
	}
	matched, _ := regexp.MatchString("(?is)^"+pattern.String()+"$", got)
	return matched
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

// restoreNonASCII copies to got each text of want that a console code page corrupted.
func restoreNonASCII(want, got *node) {
	if !isASCII(want.Text) && matchesLossy(want.Text, got.Text) {
		got.Text = want.Text
	}
	for _, child := range got.Children {
		if original := want.find(child.name()); original != nil {
			restoreNonASCII(original, child)
		}
	}
}

// differences says how the scheduler's copy of a task departs from want, other
// than by being disabled. The faults have no path.
func differences(want, got *node) []backends.Fault {
	var faults []backends.Fault
	differs := func(kind backends.FaultKind, format string, args ...any) {
		detail := "in Task Scheduler, " + fmt.Sprintf(format, args...)
		faults = append(faults, backends.Fault{Kind: kind, Detail: detail})
	}
	if !slices.Equal(commands(want), commands(got)) {
		differs(backends.FaultCommand, "the task starts %q", strings.Join(commands(got), "; "))
	}
	if !slices.Equal(triggerValues(want), triggerValues(got)) {
		differs(backends.FaultSpec, "the task's triggers were changed")
	}
	if !samePrincipal(want.find("Principals/Principal"), got.find("Principals/Principal")) {
		differs(backends.FaultSpec, "the task's account or privileges were changed")
	}
	if path := "RegistrationInfo/Description"; want.text(path) != got.text(path) {
		differs(backends.FaultSpec, "the task's description was changed")
	}
	for _, s := range knownSettings() {
		path := "Settings/" + s.path
		if s.path == "Enabled" || s.path == "UseUnifiedSchedulingEngine" { // the scheduler chooses the engine
			continue
		}
		was := cmp.Or(want.text(path), s.fallback)
		is := cmp.Or(got.text(path), s.fallback)
		if canonical(was) != canonical(is) {
			differs(backends.FaultSpec, "%s is %q instead of %q", s.path, is, was)
		}
	}
	return faults
}

func samePrincipal(want, got *node) bool {
	level := func(n *node) string { return cmp.Or(n.text("RunLevel"), "LeastPrivilege") }
	wantUser, gotUser := want.text("UserId"), got.text("UserId")
	name := gotUser[strings.LastIndex(gotUser, `\`)+1:]
	if wantUser == systemSID {
		return gotUser == systemSID || strings.EqualFold(name, "SYSTEM")
	}
	// A name comes back as a SID, of which only the kind can be told: local, domain or Entra.
	person := strings.HasPrefix(gotUser, "S-1-5-21-") || strings.HasPrefix(gotUser, "S-1-12-1-")
	sameUser := person || matchesLossy(wantUser, name)
	sameRights := level(want) == level(got) && want.text("LogonType") == got.text("LogonType")
	return sameUser && sameRights
}

// triggerValues returns one line for each trigger, sorted and in canonical form.
func triggerValues(task *node) []string {
	var lines []string
	for _, trigger := range task.find("Triggers").children() {
		values := appendValues([]string{trigger.name()}, "", trigger)
		slices.Sort(values)
		lines = append(lines, strings.Join(values, " "))
	}
	slices.Sort(lines)
	return lines
}

func appendValues(values []string, parent string, n *node) []string {
	for _, child := range n.Children {
		path := parent + child.name()
		switch value := path + "=" + canonical(strings.TrimSpace(child.Text)); {
		case len(child.Children) > 0:
			values = appendValues(values, path+"/", child)
		case path == "UserId": // it comes back with a domain, or as a SID
			values = append(values, path)
		case !isTriggerDefault(value):
			values = append(values, value)
		}
	}
	return values
}

func isTriggerDefault(value string) bool {
	switch value {
	case "Enabled=true", "Delay=PT0S", "RandomDelay=PT0S", "ExecutionTimeLimit=P3D",
		"Repetition/StopAtDurationEnd=false", "ScheduleByDay/DaysInterval=1", "ScheduleByWeek/WeeksInterval=1":
		return true
	}
	return false
}

// canonical gives equal durations, and equal moments, the same text.
func canonical(value string) string {
	if d, ok := parseDuration(value); ok {
		return formatDuration(d)
	}
	if t, err := time.Parse(time.RFC3339, value); err == nil {
		return t.UTC().Format(utcLayout)
	}
	return value
}
