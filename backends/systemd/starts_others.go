package systemd

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

// longWait is how long a mount or a command may hold up a start before that is trouble.
const longWait = 10 * time.Minute

const otherProperties = "LoadState,ActiveState,Result,LastTriggerUSec,LastTriggerUSecMonotonic," +
	"InactiveExitTimestampMonotonic,InactiveEnterTimestampMonotonic,ActiveEnterTimestampMonotonic"

// surroundings are the other units that the starts of some services hang on.
type surroundings struct {
	units map[string]record
	// waitsFor holds, for each unit with a queued job, the units whose jobs come first.
	waitsFor map[string][]string
}

// surroundingsOf asks nothing of the manager unless a service requires something, or is waiting.
func (b *backend) surroundingsOf(
	ctx context.Context, refs []backends.Ref, services map[string]record,
) (s surroundings, err error) {
	var names []string
	for _, ref := range refs {
		name := label.Of(ref) + serviceExt
		if required := requirements(services[name]); len(required) > 0 {
			names = append(append(names, required...), label.Of(ref)+timerExt)
		}
		if !isQueued(services[name]) {
			continue
		}
		if s.waitsFor == nil {
			if s.waitsFor, err = b.listJobs(ctx); err != nil {
				return s, err
			}
		}
		names = append(names, s.blocker(name))
	}
	slices.Sort(names)
	s.units, err = b.show(ctx, slices.Compact(names), otherProperties)
	return s, err
}

// requirements leaves out what every service requires.
func requirements(unit record) []string {
	all := slices.Concat(unit.list("Requires"), unit.list("Requisite"), unit.list("BindsTo"))
	slices.Sort(all)
	return slices.DeleteFunc(all, func(name string) bool {
		return path.Ext(name) == ".slice" || name == "basic.target" || name == "sysinit.target" || name == "-.mount"
	})
}

func isQueued(unit record) bool {
	return unit["Job"] != "" && !(status{active: unit["ActiveState"]}).live()
}

var awaitedJob = regexp.MustCompile(`waiting for job \d+ \((.+)/[\w-]+\)`)

func (b *backend) listJobs(ctx context.Context) (map[string][]string, error) {
	// Versions differ in which of the two flags lists what a job waits for.
	out, err := b.systemctl(ctx, "list-jobs", "--before", "--after", "--full", "--no-legend")
	waitsFor, unit := map[string][]string{}, ""
	for line := range strings.Lines(out) {
		columns := strings.Fields(line)
		if match := awaitedJob.FindStringSubmatch(line); match != nil {
			waitsFor[unit] = append(waitsFor[unit], match[1])
		} else if len(columns) > 1 && strings.Trim(columns[0], "0123456789") == "" {
			unit = columns[1]
		}
	}
	return waitsFor, err
}

// blocker follows the jobs that a unit waits for, to one that waits for no other.
func (s surroundings) blocker(name string) string {
	for range len(s.waitsFor) {
		if next := s.waitsFor[name]; len(next) > 0 {
			name = slices.Min(next)
		}
	}
	return name
}

// holdsUp explains a start that is under way. A wait for another service may be meant, however long.
func (s surroundings) holdsUp(unit record) (none backends.StartFailure) {
	waiting := func(what string, since record, mayBeMeant bool) backends.StartFailure {
		failure := backends.StartFailure{Kind: backends.StartWaiting, Reason: "its start waits for " + what}
		began := time.Duration(since.number("InactiveExitTimestampMonotonic")) * time.Microsecond
		if lasted := monotonic() - began; since["ActiveState"] == "activating" && lasted > longWait && !mayBeMeant {
			failure.Kind = backends.StartFailed
			failure.Reason += fmt.Sprintf(", which has hung for %d minutes", lasted/time.Minute)
		}
		failure.Remedy = "have that finish or fail; `systemctl list-jobs` shows what is under way"
		return failure
	}
	switch blocker := s.blocker(unit["Id"]); {
	case isQueued(unit) && blocker != unit["Id"]:
		return waiting(blocker, s.units[blocker], path.Ext(blocker) == serviceExt)
	case unit["SubState"] == "start-pre":
		return waiting("its ExecStartPre command", unit, true)
	case unit["SubState"] == "condition":
		return waiting("its ExecCondition command", unit, false)
	}
	return none
}

// unmetRequirement explains a start that failed for another unit, which leaves no trace in the service.
func (b *backend) unmetRequirement(unit record, s surroundings) (none backends.StartFailure) {
	timer := s.units[strings.TrimSuffix(unit["Id"], serviceExt)+timerExt]
	firedInVain := timer["LastTriggerUSecMonotonic"] != "0" && unit["Job"] == "" &&
		b.timestamp(timer["LastTriggerUSec"]).After(b.timestamp(unit["ConditionTimestamp"]))
	for _, name := range requirements(unit) {
		other := s.units[name]
		ended := other.number("InactiveEnterTimestampMonotonic")
		// Requires= starts a unit again that has crashed, and Requisite= does not.
		staysDown := neverCameUp(other) || slices.Contains(unit.list("Requisite"), name)
		hasFailed := other["ActiveState"] == "failed"
		switch {
		case other == nil, other["ActiveState"] == "active":
		case other["LoadState"] != "loaded":
			return requirementFailure(name, notLoaded(other["LoadState"]))
		case !slices.Contains(unit.list("After"), other["Id"]): // the start does not wait to learn of it
		case hasFailed && (firedInVain || staysDown && ended > unit.number("ConditionTimestampMonotonic")):
			return requirementFailure(name, "has failed ("+other["Result"]+")")
		case firedInVain && other["ActiveState"] == "inactive" && !isFinishedOneshot(unit, name):
			return requirementFailure(name, "is not active")
		}
	}
	return none
}

func requirementFailure(name, state string) backends.StartFailure {
	return failed("it requires "+name+", which "+state, "see to "+name+", or take it out of `systemd.unit`")
}

func neverCameUp(unit record) bool {
	return unit.number("ActiveEnterTimestampMonotonic") < unit.number("InactiveExitTimestampMonotonic")
}

// isFinishedOneshot reports whether a required unit may be inactive because it has done its work.
func isFinishedOneshot(unit record, name string) bool {
	return path.Ext(name) == serviceExt && !slices.Contains(unit.list("Requisite"), name)
}

func notLoaded(loadState string) string {
	switch loadState {
	case "not-found":
		return "does not exist"
	case "masked":
		return "is masked"
	}
	return "systemd cannot load (" + loadState + ")"
}
