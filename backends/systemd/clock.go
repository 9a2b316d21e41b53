package systemd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/internal/backoff"
)

// rearmFile is the drop-in that a timer has for the moment that [backend.Rearm] takes.
const rearmFile = "svcplan-rearm.conf"

// StuckTimers implements [backends.Rearmer]. A timer counts from when it last fired, or else
// from its start. If the clock is then set back, it sleeps until that moment comes again.
func (b *backend) StuckTimers(ctx context.Context, refs []backends.Ref) (stuck []backends.Ref, _ error) {
	const shown = "--property=Id,ActiveState,TimersCalendar,LastTriggerUSec,InactiveExitTimestamp"
	out, err := b.batch(ctx, unitNames(refs, timerExt), "show", shown)
	now := time.Now()
	for record := range strings.SplitSeq(out, "\n\n") {
		timer := properties(record)
		countsFrom := cmp.Or(b.timestamp(timer["LastTriggerUSec"]), b.timestamp(timer["InactiveExitTimestamp"]))
		followsClock := timer["ActiveState"] == "active" && timer["TimersCalendar"] != ""
		if ref, ok := parseUnit(timer["Id"]); ok && followsClock && countsFrom.After(now) {
			stuck = append(stuck, ref)
		}
	}
	return stuck, err
}

// Rearm implements [backends.Rearmer]. Neither a restart nor a reload makes a timer forget
// when it last fired, so it is made to fire now.
func (b *backend) Rearm(ctx context.Context, refs []backends.Ref) (err error) {
	timers := unitNames(refs, timerExt)
	for _, name := range timers {
		dir := filepath.Join(b.onDisk(b.runtimeDir()), name+".d")
		dropIn := filepath.Join(dir, rearmFile)
		err = cmp.Or(err, os.MkdirAll(dir, 0o755), os.WriteFile(dropIn, []byte("[Timer]\nOnActiveSec=100ms\n"), 0o644))
	}
	if err == nil {
		err = b.fire(ctx, refs)
	}
	for _, name := range timers {
		dir := filepath.Join(b.onDisk(b.runtimeDir()), name+".d")
		_ = os.Remove(filepath.Join(dir, rearmFile)) // one that stays only causes spare wake-ups
		_ = os.Remove(dir)                           // unless it has others' drop-ins
	}
	_, reloadErr := b.systemctl(context.WithoutCancel(ctx), "daemon-reload")
	return errors.Join(err, reloadErr)
}

// fire restarts the timers with their drop-ins, and waits until none is stuck.
func (b *backend) fire(ctx context.Context, refs []backends.Ref) error {
	if _, err := b.systemctl(ctx, "daemon-reload"); err != nil {
		return err
	}
	const patience = time.Minute
	poll := backoff.Policy{First: 300 * time.Millisecond, Factor: 1.5, Max: 2 * time.Second}
	stuck := refs
	for try := range poll.Tries(ctx) {
		if try.Number > 1 {
			var err error
			if stuck, err = b.StuckTimers(ctx, refs); err != nil || len(stuck) == 0 {
				return err
			}
		}
		if try.Elapsed > patience {
			return fmt.Errorf("the timer of %s is still stuck; a reboot frees it", stuck[0])
		}
		// Each time, since the clock may have been set back once more.
		if _, err := b.batch(ctx, unitNames(stuck, timerExt), "try-restart"); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// WokenByTimer implements [backends.Rearmer].
func (*backend) WokenByTimer() bool { return strings.HasSuffix(os.Getenv("TRIGGER_UNIT"), timerExt) }

// LastSoftReboot implements [backends.SoftRebooter]. shutdown.target tells of one in
// every version that has them; the manager counts them only from 256.
func (b *backend) LastSoftReboot(ctx context.Context) (id string, at time.Time, _ error) {
	if b.Scope != backends.System { // a user's manager does not outlive one
		return "", at, nil
	}
	out, err := b.systemctl(ctx, "show", "--property=ActiveExitTimestampMonotonic", "shutdown.target")
	if id = properties(out)["ActiveExitTimestampMonotonic"]; err != nil || id == "0" {
		return "", at, err
	}
	out, err = b.systemctl(ctx, "show", "--property=UserspaceTimestamp") // where OnStartupSec= counts from
	return id, b.timestamp(properties(out)["UserspaceTimestamp"]), err
}

// timestamp parses a time as systemctl prints it. It is zero for one that is not set.
func (b *backend) timestamp(text string) time.Time {
	at, err := time.ParseInLocation("Mon 2006-01-02 15:04:05 MST", text, cmp.Or(b.Zone, time.UTC))
	if err != nil {
		return time.Time{}
	}
	return at
}

func unitNames(refs []backends.Ref, ext string) []string {
	names := make([]string, len(refs))
	for i, ref := range refs {
		names[i] = label.Of(ref) + ext
	}
	return names
}
