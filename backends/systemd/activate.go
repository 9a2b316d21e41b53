package systemd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/ondisk"
)

func (b *backend) Activate(ctx context.Context, targets []backends.Target) error {
	if len(targets) == 0 {
		return nil
	}
	if err := b.keepOneshotsAlive(ctx, targets); err != nil {
		return err
	}
	if _, err := b.systemctl(ctx, "daemon-reload"); err != nil {
		return err
	}
	refs := make([]backends.Ref, len(targets))
	var triggers []string
	for i, target := range targets {
		refs[i] = target.Unit.Ref
		triggers = append(triggers, wantedTriggers(target)...)
	}
	// Restart rather than start: an elapsed timer stays elapsed across a reload, even with new times.
	_, refusal := b.batch(ctx, triggers, "restart")
	held, err := b.listUnits(ctx, refs)
	if err != nil {
		return cmp.Or(refusal, err)
	}
	if err := b.stopUnwanted(ctx, targets, held); err != nil {
		return cmp.Or(refusal, err)
	}
	return b.confirm(ctx, targets, held, refusal)
}

// wantedTriggers names the timer and path units that target should have running.
func wantedTriggers(target backends.Target) []string {
	if !target.State.Loaded || !target.State.Armed {
		return nil
	}
	var names []string
	for _, ext := range triggerExts {
		if _, ok := definition(target.Unit, ext); ok {
			names = append(names, label.Of(target.Unit.Ref)+ext)
		}
	}
	return names
}

// stopUnwanted stops the triggers that are no longer wanted, and clears the failures
// that would keep a removed or disabled unit in the manager's lists.
func (b *backend) stopUnwanted(ctx context.Context, targets []backends.Target, held map[string]status) error {
	var stop, forget []string
	for _, target := range targets {
		wanted := wantedTriggers(target)
		for _, ext := range unitExts {
			name := label.Of(target.Unit.Ref) + ext
			mayRun := target.State.Loaded && target.Unit.Enabled
			switch {
			case slices.Contains(wanted, name), ext == serviceExt && mayRun:
			case held[name].active == "failed":
				forget = append(forget, name)
			case held[name].needsStop() && ext != serviceExt:
				stop = append(stop, name)
			}
		}
	}
	if _, err := b.batch(ctx, stop, "stop"); err != nil {
		return err
	}
	_, err := b.batch(ctx, forget, "reset-failed")
	return err
}

// confirm checks that the manager holds each target, since a reload succeeds
// whatever it finds. refusal is the error, if any, from starting the triggers.
func (b *backend) confirm(ctx context.Context, targets []backends.Target, held map[string]status, refusal error) error {
	if err := b.loadIdle(ctx, targets, held); err != nil {
		return cmp.Or(refusal, err)
	}
	editedByHand := false
	for _, target := range targets {
		name, state := firstMismatch(target, held)
		switch {
		case name == "":
		case !ondisk.AsRendered(b.Root, target.Unit):
			editedByHand = true
		case refusal != nil:
			return refusal
		default:
			return &backends.CommandError{
				Argv:   []string{"systemctl", "status", name},
				Status: 3,
				Stderr: fmt.Sprintf("%s is %s; `systemd-analyze verify` on the unit says why", name, state),
			}
		}
	}
	if editedByHand {
		return nil
	}
	return refusal
}

// loadIdle adds to held the services that no trigger keeps in the manager's memory.
func (b *backend) loadIdle(ctx context.Context, targets []backends.Target, held map[string]status) error {
	var idle []string
	for _, target := range targets {
		name := label.Of(target.Unit.Ref) + serviceExt
		if target.State.Loaded && held[name].load == "" {
			idle = append(idle, name)
		}
	}
	out, err := b.batch(ctx, idle, "show", "--property=Id,LoadState")
	for record := range strings.SplitSeq(out, "\n\n") {
		unit := properties(record)
		held[unit["Id"]] = status{load: unit["LoadState"]}
	}
	return err
}

// firstMismatch returns the first unit of target that is not in the wanted state, and its actual state.
func firstMismatch(target backends.Target, held map[string]status) (name, state string) {
	service := label.Of(target.Unit.Ref) + serviceExt
	if target.State.Loaded && held[service].load != "loaded" {
		return service, "not loaded (" + held[service].load + ")"
	}
	for _, name := range wantedTriggers(target) {
		if held[name].broken() || !held[name].live() {
			return name, "not active"
		}
	}
	return "", ""
}

func (b *backend) Kick(ctx context.Context, refs ...backends.Ref) error {
	_, err := b.batch(ctx, unitNames(refs, serviceExt), "start", "--no-block")
	return err
}

// Stop tries again when a wake-up or a kick comes meanwhile, since the manager then
// drops the stop for the start. An irreversible stop would make that timer fail instead.
func (b *backend) Stop(ctx context.Context, refs ...backends.Ref) error {
	const retries = 10
	err := b.stop(ctx, refs)
	for try := 0; try < retries && wasCanceled(err); try++ {
		err = b.stop(ctx, refs)
	}
	return err
}

func (b *backend) stop(ctx context.Context, refs []backends.Ref) error {
	var timeout error
	for len(refs) > 0 {
		held, err := b.listUnits(ctx, refs)
		if err != nil {
			return err
		}
		var names []string
		live, stopping := false, false
		for _, ref := range refs {
			name := label.Of(ref) + serviceExt
			unit := held[name]
			if unit.needsStop() {
				names = append(names, name)
			}
			live = live || unit.live()
			stopping = stopping || unit.active == "deactivating"
		}
		stuck := live && !stopping
		if timeout != nil && stuck {
			return timeout
		}
		// A job may be given longer to stop than one call is given to return.
		_, timeout = b.batch(ctx, names, "stop")
		if refusal, ok := errors.AsType[*backends.CommandError](timeout); !ok || refusal.Status >= 0 {
			return timeout
		}
	}
	return nil
}

func (b *backend) StartedByHand(ctx context.Context, _ backends.Ref) bool {
	const triggerUnitVersion = 252 // the first version to set $TRIGGER_UNIT
	if os.Getenv("INVOCATION_ID") == "" || os.Getenv("TRIGGER_UNIT") != "" {
		return false
	}
	// INVOCATION_ID is inherited by whatever any unit starts, such as a terminal.
	if pid := os.Getenv("SYSTEMD_EXEC_PID"); pid != fmt.Sprint(os.Getpid()) {
		return false
	}
	manager, err := b.askManager(ctx)
	return err == nil && manager.version >= triggerUnitVersion
}
