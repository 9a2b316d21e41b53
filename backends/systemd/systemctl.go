package systemd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

func (b *backend) systemctl(ctx context.Context, args ...string) (string, error) {
	if b.Exec == nil {
		return "", backends.ErrUnreachable
	}
	argv := []string{"systemctl"}
	if b.Scope != backends.System {
		argv = append(argv, "--user")
	}
	out, err := b.Exec(ctx, append(argv, args...)...)
	if isUnreachable(err) {
		err = fmt.Errorf("%w: %w", backends.ErrUnreachable, err)
	}
	return string(out), err
}

func isUnreachable(err error) bool {
	refusal, ok := errors.AsType[*backends.CommandError](err)
	if !ok {
		return false
	}
	return strings.Contains(refusal.Stderr, "Failed to connect to") ||
		strings.Contains(refusal.Stderr, "not been booted with systemd")
}

// wasCanceled reports whether a later request for a unit replaced the one that systemctl waited for.
func wasCanceled(err error) bool {
	refusal, ok := errors.AsType[*backends.CommandError](err)
	return ok && strings.Contains(refusal.Stderr, " canceled.")
}

// batch runs a verb on all the units, in as few calls as a command line allows.
func (b *backend) batch(ctx context.Context, units []string, verb ...string) (string, error) {
	const perCall = 4000
	var all strings.Builder
	for some := range slices.Chunk(units, perCall) {
		out, err := b.systemctl(ctx, slices.Concat(verb, some)...)
		if err != nil {
			return "", err
		}
		all.WriteString(out + "\n")
	}
	return all.String(), nil
}

// status is a unit's row in list-units. It is zero for a unit that the manager
// has dropped from memory, as it does with any that is idle and unreferenced.
type status struct {
	load, active string
	// mayStart is set if a start is queued. The JOB column is blank otherwise, so a
	// description that begins with "start" sets it too.
	mayStart bool
}

// live reports whether the unit is active, or is starting or stopping.
func (s status) live() bool { return s.active != "" && s.active != "inactive" && s.active != "failed" }

// needsStop reports whether the unit is live, or would be if it were left alone.
// An idle one whose file is gone cannot start, and the manager refuses to stop it.
func (s status) needsStop() bool { return s.live() || (s.mayStart && !s.broken()) }

// broken reports whether the manager tried to load the unit and could not.
func (s status) broken() bool { return s.load != "" && s.load != "loaded" }

// listUnits returns the status of the refs' units, and perhaps of others, by name.
func (b *backend) listUnits(ctx context.Context, refs []backends.Ref) (map[string]status, error) {
	// The manager tries each pattern on each unit, so many are slower than one.
	const fewPatterns = 16
	args := []string{"list-units", "--all", "--full", "--plain", "--no-legend"}
	if len(refs) == 0 || len(refs) > fewPatterns {
		args = append(args, label.Prefix+"*")
	} else {
		for _, ref := range refs {
			args = append(args, label.Of(ref)+".*")
		}
	}
	out, err := b.systemctl(ctx, args...)
	if err != nil {
		return nil, err
	}
	units := make(map[string]status, 2*len(refs))
	for line := range strings.Lines(out) {
		if columns := strings.Fields(line); len(columns) >= 3 {
			mayStart := len(columns) > 4 && columns[4] == "start"
			units[columns[0]] = status{load: columns[1], active: columns[2], mayStart: mayStart}
		}
	}
	return units, nil
}

// properties parses one record of `systemctl show`.
func properties(record string) map[string]string {
	values := map[string]string{}
	for line := range strings.Lines(record) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		values[key] = value
	}
	return values
}
