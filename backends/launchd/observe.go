package launchd

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

// parallelCalls bounds the launchctl processes of one Observe. No documented
// command describes all the jobs of a domain.
const parallelCalls = 8

func (b *backend) Observe(ctx context.Context, units []backends.Unit) ([]backends.State, error) {
	states := make([]backends.State, len(units))
	disabled, err := b.disabled(ctx)
	if err == nil {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(parallelCalls)
		for i, unit := range units {
			group.Go(func() error {
				r, err := b.print(ctx, unit.Ref)
				states[i] = b.state(unit, r, disabled[label.Of(unit.Ref)])
				return err
			})
		}
		err = group.Wait()
	}
	if errors.Is(err, backends.ErrUnreachable) {
		for i, unit := range units {
			states[i] = b.state(unit, report{loaded: true}, false)
		}
	} else if err != nil {
		return nil, err
	}
	return states, err
}

func (b *backend) state(unit backends.Unit, r report, disabled bool) backends.State {
	state := backends.State{Running: r.pid() > 0}
	path := plistOf(unit)
	if _, err := os.Lstat(ospath.Under(b.Root, path)); err != nil {
		return state // a job that is loaded but has no file could not be loaded again
	}
	state.Loaded = r.loaded
	state.Armed = r.loaded && unit.Enabled && !disabled
	var detail string
	switch {
	case disabled:
		detail = "the job is disabled in launchd"
	case !r.loaded:
		detail = "the job is not loaded; it may be switched off in Login Items"
	default:
		return state
	}
	state.Faults = []backends.Fault{{Kind: backends.FaultPlatform, Path: path, Detail: detail}}
	return state
}

func plistOf(unit backends.Unit) string {
	if len(unit.Files) == 0 {
		return ""
	}
	return unit.Files[0].Path
}

func (b *backend) Check(ctx context.Context, _ []backends.Job) []backends.Finding {
	if b.Root != "" && b.Exec == nil {
		return nil // the tree will run on some other machine
	}
	f := backends.Finding{Name: "scheduler", Status: backends.Fail}
	_, err := b.launchctl(ctx, "print", b.domain())
	switch {
	case exitedWith(err, errNoDomain, errNoDesktop):
		f.Message = b.User + " has no desktop session, and launchd runs a user's jobs only in one"
		f.Action = "Log in at the Mac's screen, " +
			"or use `sudo svcplan apply --scope system` with `user` set on the services."
	case err != nil:
		f.Message = "launchd does not answer: " + err.Error()
		f.Action = "Run svcplan on the Mac itself, or write the files to a folder with --root."
	case b.Scope == backends.System && b.UID != 0:
		f.Message = "only root can change launchd's system domain"
		f.Action = "Run svcplan with sudo, or use --scope user."
	default:
		f.Status = backends.Pass
		f.Message = "launchd's domain " + b.domain() + " answers"
	}
	return []backends.Finding{f}
}

func (b *backend) StartedByHand(context.Context, backends.Ref) bool { return false }
