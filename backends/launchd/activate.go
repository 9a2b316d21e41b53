package launchd

import (
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"howett.net/plist"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/await"
	"github.com/svcplan/svcplan/backends/internal/ondisk"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

// bootstrapTimeout covers the seconds for which launchd goes on refusing a job
// that it has just unloaded.
const bootstrapTimeout = 8 * time.Second

func (b *backend) Activate(ctx context.Context, targets []backends.Target) error {
	for _, target := range targets {
		if err := b.activate(ctx, target); err != nil {
			return err
		}
	}
	return nil
}

func (b *backend) activate(ctx context.Context, target backends.Target) error {
	unit := target.Unit
	r, err := b.print(ctx, unit.Ref)
	if err != nil {
		return err
	}
	daemonRuns := unit.KeepAlive && r.pid() > 0
	keep := target.State.Loaded && daemonRuns && b.isCurrent(unit, r)
	if r.loaded && !keep {
		if err := b.bootout(ctx, unit.Ref, r); err != nil {
			return err
		}
	}
	if !target.State.Loaded {
		return nil
	}
	// A disable outlives both the job and its file, and makes bootstrap fail.
	if _, err := b.launchctl(ctx, "enable", b.target(unit.Ref)); err != nil {
		return err
	}
	if !keep {
		if err := b.bootstrap(ctx, unit); err != nil {
			return err
		}
	}
	if unit.Enabled && !target.State.Armed {
		_, err = b.launchctl(ctx, "disable", b.target(unit.Ref))
	}
	return err
}

// isCurrent reports whether a daemon was loaded from the property list that is now on disk.
func (b *backend) isCurrent(unit backends.Unit, r report) bool {
	content, err := os.ReadFile(ospath.Under(b.Root, plistOf(unit)))
	if err != nil {
		return false
	}
	var d definition
	if _, err := plist.Unmarshal(content, &d); err != nil {
		return false
	}
	for name, value := range d.EnvironmentVariables {
		if !strings.Contains(r.text, name+" => "+value+"\n") {
			return false
		}
	}
	missing := func(arg string) bool { return !strings.Contains(r.text, "\t"+arg+"\n") }
	return d.EnvironmentVariables[stampVariable] != "" && !slices.ContainsFunc(d.ProgramArguments, missing)
}

// bootout unloads a job and waits until it is gone, which launchctl does not.
func (b *backend) bootout(ctx context.Context, ref backends.Ref, r report) error {
	_, err := b.launchctl(ctx, "bootout", b.target(ref))
	if err != nil && !exitedWith(err, errNoProcess, errNotLoaded, errInProgress, errAlready) {
		return err
	}
	return b.awaitReport(ctx, ref, r.exitTimeout(), "bootout", func(now report) bool { return !now.loaded })
}

func (b *backend) bootstrap(ctx context.Context, unit backends.Unit) error {
	ours := ondisk.AsRendered(b.Root, unit)
	var refusal error
	_, err := await.Until(ctx, bootstrapTimeout, func() (bool, error) {
		_, refusal = b.launchctl(ctx, "bootstrap", b.domain(), plistOf(unit))
		return !exitedWith(refusal, errCatchAll, errAlready), nil
	})
	switch {
	case err != nil:
		return err
	case !ours && exitedWith(refusal, errCatchAll):
		return nil
	case refusal != nil:
		return refusal
	}
	_, err = b.launchctl(ctx, "print", b.target(unit.Ref))
	return err
}

// awaitReport waits until the effect of a launchctl verb shows.
func (b *backend) awaitReport(
	ctx context.Context, ref backends.Ref, limit time.Duration, verb string, done func(report) bool,
) error {
	ok, err := await.Until(ctx, limit, func() (bool, error) {
		now, err := b.print(ctx, ref)
		return err == nil && done(now), err
	})
	if !ok && err == nil {
		argv := []string{"launchctl", verb, b.target(ref)}
		return &backends.CommandError{Argv: argv, Status: -1, Stderr: "the job is still there"}
	}
	return err
}

func (b *backend) Kick(ctx context.Context, refs ...backends.Ref) error {
	for _, ref := range refs {
		if _, err := b.launchctl(ctx, "kickstart", b.target(ref)); err != nil {
			return err
		}
	}
	return nil
}

func (b *backend) Stop(ctx context.Context, refs ...backends.Ref) error {
	for _, ref := range refs {
		r, err := b.print(ctx, ref)
		if err != nil {
			return err
		}
		if r.pid() == 0 {
			continue
		}
		// SIGTERM is what bootout sends, and a detached runner ignores it for that reason.
		_, err = b.launchctl(ctx, "kill", "SIGINT", b.target(ref))
		if err != nil && !exitedWith(err, errNoProcess) {
			return err
		}
		exited := func(now report) bool { return now.pid() != r.pid() }
		if err := b.awaitReport(ctx, ref, r.exitTimeout(), "kill", exited); err != nil {
			return err
		}
	}
	return nil
}
