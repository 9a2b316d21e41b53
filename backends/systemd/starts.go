package systemd

import (
	"context"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

// startProperties tell how a service's latest start went.
const startProperties = "LoadState,ActiveState,SubState,Result,Job,FragmentPath,DropInPaths," +
	"ExecMainCode,ExecMainStatus,ExecMainStartTimestampMonotonic,ExecStart,ExecStartPre,ExecCondition," +
	"InactiveExitTimestampMonotonic,ConditionResult,ConditionTimestamp,ConditionTimestampMonotonic,AssertResult," +
	"Requires,Requisite,BindsTo,After"

// StartFailures implements [backends.StartExplainer].
func (b *backend) StartFailures(
	ctx context.Context, refs []backends.Ref,
) (map[backends.Ref]backends.StartFailure, error) {
	refs, err := b.suspects(ctx, refs)
	if err != nil {
		return nil, err
	}
	services, err := b.show(ctx, unitNames(refs, serviceExt), startProperties)
	if err != nil {
		return nil, err
	}
	others, err := b.surroundingsOf(ctx, refs, services)
	if err != nil {
		return nil, err
	}
	failures := map[backends.Ref]backends.StartFailure{}
	for _, ref := range refs {
		if failure := b.explain(services[label.Of(ref)+serviceExt], others); failure.Reason != "" {
			failures[ref] = failure
		}
	}
	return failures, nil
}

// quietGate matches the directives that can keep a unit from starting and leave it idle, not failed.
var quietGate = regexp.MustCompile(`(?m)^\s*(Assert\w+|Condition\w+|ExecCondition|Requires|Requisite|BindsTo)\s*=`)

// suspects leaves out the units that cannot have failed to start, since showing one takes 2 ms.
func (b *backend) suspects(ctx context.Context, refs []backends.Ref) ([]backends.Ref, error) {
	const quickToShow = 16
	if len(refs) <= quickToShow {
		return refs, nil
	}
	held, err := b.listUnits(ctx, refs)
	if err != nil {
		return nil, err
	}
	onDisk, err := b.scan()
	return slices.DeleteFunc(slices.Clone(refs), func(ref backends.Ref) bool {
		unit := held[label.Of(ref)+serviceExt]
		idle := !unit.broken() && !unit.mayStart && (unit.active == "" || unit.active == "inactive")
		return unit.active == "active" || idle && b.isPlain(onDisk[ref])
	}), err
}

// isPlain reports whether a service has its file, and neither a drop-in, a mask nor a quiet gate.
func (b *backend) isPlain(entries []entry) (plain bool) {
	for _, e := range entries {
		switch {
		case e.role == roleMask, e.role == roleDropIn:
			return false
		case e.role == roleUnit && path.Ext(e.path) == serviceExt:
			content, err := os.ReadFile(b.onDisk(e.path))
			if plain = err == nil && len(content) > 0 && !quietGate.Match(content); !plain {
				return false
			}
		}
	}
	return plain
}

func failed(reason, remedy string) backends.StartFailure {
	return backends.StartFailure{Reason: reason, Remedy: remedy}
}

// explain goes through the steps of a start in their order: the manager keeps
// what an earlier start left of the steps that the latest did not reach.
func (b *backend) explain(unit record, others surroundings) (none backends.StartFailure) {
	const reinstall = "run `svcplan drift --fix`"
	switch load := unit["LoadState"]; {
	case unit == nil, unit["ActiveState"] == "active":
		return none
	case load == "masked":
		return failed("its unit is masked", reinstall)
	case load == "not-found":
		return failed("systemd does not find its unit", reinstall)
	case load != "loaded":
		return failed("systemd has not loaded its unit ("+load+")",
			"`systemd-analyze verify "+unit["FragmentPath"]+"` names the line to correct")
	}
	if failure := others.holdsUp(unit); failure.Reason != "" {
		return failure
	}
	if failure := b.unmetRequirement(unit, others); failure.Reason != "" {
		return failure
	}
	if unit.number("ConditionTimestampMonotonic") == 0 { // it was never tried
		return none
	}
	began := unit.number("InactiveExitTimestampMonotonic") >= unit.number("ConditionTimestampMonotonic")
	switch {
	case began && unit["Result"] == "exec-condition":
		if unit["ExecCondition"] == "" { // it was taken out since
			return none
		}
		return backends.StartFailure{Kind: backends.StartSkipped, Reason: "its ExecCondition command said no"}
	case unit["ConditionResult"] == "no":
		return backends.StartFailure{Kind: backends.StartSkipped, Reason: b.unmet(unit, "Condition", "condition")}
	case unit["AssertResult"] == "no":
		return failed(b.unmet(unit, "Assert", "assertion"), mendAssertion)
	}
	return processFailure(unit)
}

const mendAssertion = "make it hold, or use a Condition directive, which only skips the service"

// unmet names a unit's conditions or assertions, which `systemctl show` cannot print.
// It returns "" if they were taken out since.
func (b *backend) unmet(unit record, prefix, noun string) string {
	var lines []string
	for _, file := range append([]string{unit["FragmentPath"]}, unit.list("DropInPaths")...) {
		content, err := os.ReadFile(b.onDisk(file))
		if err != nil {
			return "one of its " + noun + "s was not met"
		}
		for line := range strings.Lines(string(content)) {
			if line = strings.TrimSpace(line); strings.HasPrefix(line, prefix) && !strings.HasSuffix(line, "=") {
				lines = append(lines, line)
			}
		}
	}
	switch len(lines) {
	case 0:
		return ""
	case 1:
		return "its " + noun + " " + lines[0] + " was not met"
	}
	return "one of its " + noun + "s was not met (" + strings.Join(lines, ", ") + ")"
}
