package systemd

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

// LateWakeups implements [backends.WakeupChecker]. list-timers is several times as quick
// as show, which is kept for the timers that seem late.
func (b *backend) LateWakeups(
	ctx context.Context, latest map[backends.Ref]time.Time,
) (map[backends.Ref]backends.LateWakeup, error) {
	refs := slices.SortedFunc(maps.Keys(latest), label.Compare)
	out, err := b.batch(ctx, patterns(refs), "list-timers", "--full", "--no-legend")
	if err != nil {
		return nil, err
	}
	var suspects []backends.Ref
	for line := range strings.Lines(out) {
		const timeColumns = 4 // weekday, date, time and zone
		columns := strings.Fields(line)
		at := slices.IndexFunc(columns, func(column string) bool { return strings.HasSuffix(column, timerExt) })
		if at < timeColumns {
			continue
		}
		ref, _ := parseUnit(columns[at])
		next := b.timestamp(strings.Join(columns[:timeColumns], " "))
		if limit, asked := latest[ref]; asked && (next.IsZero() || next.After(limit)) {
			suspects = append(suspects, ref)
		}
	}
	const shown = "SubState,NextElapseUSecRealtime,RandomizedDelayUSec,DropInPaths"
	timers, err := b.show(ctx, unitNames(suspects, timerExt), shown)
	late := map[backends.Ref]backends.LateWakeup{}
	for _, ref := range suspects {
		timer := timers[label.Of(ref)+timerExt]
		wakeup := backends.LateWakeup{At: b.timestamp(timer["NextElapseUSecRealtime"])}
		waits := timer["SubState"] == "waiting"
		overshoots := waits && wakeup.At.After(latest[ref])
		never := timer["SubState"] == "elapsed" || waits && timer["NextElapseUSecRealtime"] == ""
		if !overshoots && !never {
			continue
		}
		if delay := timer["RandomizedDelayUSec"]; overshoots && delay != "0" {
			wakeup.Cause, wakeup.Meant = "RandomizedDelaySec is "+delay, true
		} else if dropIns := timer.list("DropInPaths"); len(dropIns) > 0 {
			wakeup.Cause = "the timer is changed by " + strings.Join(dropIns, " and ")
		}
		late[ref] = wakeup
	}
	return late, err
}
