package systemd

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// trialPrefix is not that of a label, so a trial's units are neither drift nor orphans.
const trialPrefix = "svcplan-trial-"

// TryStarts implements [backends.StartTrier]. Each trial is a unit of its own in the runtime
// folder. The manager reads a new unit when it is first named, so that takes no reload.
func (b *backend) TryStarts(
	ctx context.Context, trials []backends.Trial,
) (map[backends.Ref]backends.StartFailure, error) {
	holder := trialPrefix + strings.ToLower(rand.Text()[:10])
	services := make([]trialUnit, len(trials))
	names, contents := map[string]string{}, map[string]string{}
	for i, trial := range trials {
		services[i] = b.newTrialUnit(trial)
		if key := services[i].key(); names[key] == "" {
			names[key] = fmt.Sprintf("%s.%d%s", holder, len(names), serviceExt)
			contents[names[key]] = services[i].content
		}
	}
	outcomes, err := b.runTrials(ctx, holder+".target", contents)
	if err != nil {
		return nil, err
	}
	required, err := b.showRequired(ctx, services)
	if err != nil {
		return nil, err
	}
	failures := map[backends.Ref]backends.StartFailure{}
	for _, service := range services {
		if failure := service.judge(outcomes[names[service.key()]], required); failure.Reason != "" {
			failures[service.ref] = failure
		}
	}
	return failures, nil
}

// runTrials starts the units through a target, which also keeps what became of them in the manager's memory.
func (b *backend) runTrials(
	ctx context.Context, target string, contents map[string]string,
) (map[string]backends.StartFailure, error) {
	const atOnce = 8
	names := slices.Sorted(maps.Keys(contents))
	all := strings.Join(names, "\nWants=")
	files := map[string]string{target: "[Unit]\nDescription=svcplan tries a start\nDefaultDependencies=no\n" +
		"Wants=" + all + "\nAfter=" + strings.ReplaceAll(all, "Wants=", "After=") + "\n"}
	for i, name := range names {
		if files[name] = contents[name]; i >= atOnce {
			files[name] += "[Unit]\nAfter=" + names[i-atOnce] + "\n"
		}
	}
	dir := b.onDisk(b.runtimeDir())
	defer b.endTrials(context.WithoutCancel(ctx), dir, append(slices.Collect(maps.Keys(files)), staleTrials(dir)...))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			return nil, err
		}
	}
	if _, err := b.systemctl(ctx, "start", target); err != nil {
		return nil, err
	}
	units, err := b.show(ctx, names, startProperties)
	outcomes := map[string]backends.StartFailure{}
	for _, name := range names {
		outcome, unknown := b.trialOutcome(units[name])
		outcomes[name], err = outcome, cmp.Or(err, unknown)
	}
	return outcomes, err
}

func (b *backend) trialOutcome(unit record) (none backends.StartFailure, _ error) {
	switch {
	case unit["LoadState"] == "bad-setting": // the unit itself will not load either, and Activate says so
		return none, nil
	case unit.number("ConditionTimestampMonotonic") == 0, unit["Result"] == "timeout":
		return none, fmt.Errorf("systemd did not get to the end of a trial (%s, %s)", unit["LoadState"], unit["Result"])
	}
	failure := b.explain(unit, surroundings{})
	switch {
	case failure.Remedy == mendAssertion:
		failure.Kind = backends.StartUnready
	case failure.Reason == "" && unit["Result"] != "success":
		how := map[bool]string{true: "exited with status", false: "was killed by signal"}
		failure = failed(
			fmt.Sprintf("%s %s %s as soon as it had started",
				programOf(unit), how[unit.number("ExecMainCode") == codeExited], unit["ExecMainStatus"]),
			"see that it is a build of svcplan for this machine, and that the unit's limits leave it room")
	}
	return failure, nil
}

// staleTrials lists the files of trials whose svcplan was killed.
func staleTrials(dir string) (names []string) {
	children, _ := os.ReadDir(dir)
	for _, child := range children {
		if !strings.HasPrefix(child.Name(), trialPrefix) {
			continue
		}
		if info, err := child.Info(); err == nil && time.Since(info.ModTime()).Abs() > longWait {
			names = append(names, child.Name())
		}
	}
	return names
}

// endTrials ignores errors: what stays does no harm, and a later trial or a reboot removes it.
func (b *backend) endTrials(ctx context.Context, dir string, names []string) {
	_, _ = b.batch(ctx, names, "stop", "--no-block")
	for _, name := range names {
		_ = os.Remove(filepath.Join(dir, name))
	}
}
