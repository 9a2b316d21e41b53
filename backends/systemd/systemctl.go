package systemd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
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
	out, err := b.batch(ctx, patterns(refs), "list-units", "--all", "--full", "--plain", "--no-legend")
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

// patterns match the refs' units, and perhaps others. The manager tries each
// pattern on each unit, so many are slower than one.
func patterns(refs []backends.Ref) []string {
	const few = 16
	if len(refs) == 0 || len(refs) > few {
		return []string{label.Prefix + "*"}
	}
	return unitNames(refs, ".*")
}

// record is what `systemctl show` says of one unit. A property that repeats has a line for each value.
type record map[string]string

func properties(text string) record {
	values := record{}
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		if earlier, repeats := values[key]; repeats {
			value = earlier + "\n" + value
		}
		values[key] = value
	}
	return values
}

// number is 0 for a property that is not set.
func (r record) number(key string) int64 {
	n, _ := strconv.ParseInt(r[key], 10, 64)
	return n
}

// list returns the names in a property. systemctl quotes those that have a backslash.
func (r record) list(key string) []string {
	names := strings.Fields(r[key])
	for i, name := range names {
		if plain, err := strconv.Unquote(name); err == nil {
			names[i] = plain
		}
	}
	return names
}

// show returns some properties of each unit, by the name that it was asked for under.
func (b *backend) show(ctx context.Context, units []string, shown string) (map[string]record, error) {
	out, err := b.batch(ctx, units, "show", "--property=Id,Names,"+shown, "--")
	records := make(map[string]record, len(units))
	for text := range strings.SplitSeq(out, "\n\n") {
		unit := properties(text)
		for _, name := range append(unit.list("Names"), unit["Id"]) {
			records[name] = unit
		}
	}
	return records, err
}
