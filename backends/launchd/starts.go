package launchd

import (
	"context"
	"errors"
	"os"
	"path"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"howett.net/plist"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/await"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/trial"
)

var (
	_ backends.StartExplainer = (*backend)(nil)
	_ backends.StartTrier     = (*backend)(nil)
)

// StartFailures implements [backends.StartExplainer].
func (b *backend) StartFailures(
	ctx context.Context, refs []backends.Ref,
) (map[backends.Ref]backends.StartFailure, error) {
	var mu sync.Mutex
	failures := map[backends.Ref]backends.StartFailure{}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for _, ref := range refs {
		group.Go(func() error {
			r, err := b.print(ctx, ref)
			if failure := r.startFailure(); err == nil && failure.Reason != "" {
				mu.Lock()
				defer mu.Unlock()
				failures[ref] = failure
			}
			return err
		})
	}
	return failures, group.Wait()
}

func (r report) startFailure() (none backends.StartFailure) {
	// launchd gives this status to a process that it could not set up. The runner never exits with it.
	const exConfig = "78"
	status, _, _ := strings.Cut(r.value("last exit code"), ":")
	switch pended := r.value("pended nondemand spawn"); {
	case !r.loaded:
		return backends.StartFailure{Reason: "launchd has not loaded it", Remedy: "run `svcplan drift --fix`"}
	case r.pid() > 0:
	case r.value("job state") == "spawn failed", status == exConfig:
		return backends.StartFailure{
			Reason: "launchd could not spawn the runner (last exit code " + r.value("last exit code") + ")",
			Remedy: "see that the runner is executable, and that the paths in `launchd` keys can be used",
		}
	case strings.Contains(r.value("last exit reason"), "CODESIGNING"):
		return backends.StartFailure{
			Reason: "macOS killed the runner for its signature (" + r.value("last exit reason") + ")",
			Remedy: "install svcplan again, and apply",
		}
	case pended != "":
		return backends.StartFailure{
			Kind: backends.StartWaiting, Reason: "launchd has put off its start (" + pended + ")",
			Remedy: "finish any update or login that is under way",
		}
	}
	return none
}

// TryStarts implements [backends.StartTrier]. It tries the programs, and no native keys.
func (b *backend) TryStarts(
	ctx context.Context, trials []backends.Trial,
) (map[backends.Ref]backends.StartFailure, error) {
	return trial.EachCommand(ctx, trials, b.try)
}

// try loads a job from a folder that launchd never reads by itself, and unloads it once it has run.
func (b *backend) try(ctx context.Context, command []string) (none backends.StartFailure, _ error) {
	ref := trial.NewRef()
	content, err := plist.Marshal(keys{"Label": label.Of(ref), "ProgramArguments": command}, plist.XMLFormat)
	if err != nil {
		return none, err
	}
	dir, err := os.MkdirTemp("", "svcplan-trial-")
	if err != nil {
		return none, err
	}
	defer os.RemoveAll(dir)
	file := path.Join(dir, label.Of(ref)+plistExt)
	if err := os.WriteFile(file, content, 0o644); err != nil {
		return none, err
	}
	defer func() { _, _ = b.launchctl(context.WithoutCancel(ctx), "bootout", b.target(ref)) }()
	if _, err := b.launchctl(ctx, "bootstrap", b.domain(), file); err != nil {
		return none, err
	}
	r, err := b.start(ctx, ref, trial.Patience, report.hasEnded)
	if err == nil && !r.hasEnded() {
		err = errors.New("launchd did not get to the end of a trial")
	}
	return r.startFailure(), err
}

// hasEnded reports whether a job that was loaded anew has run, or has failed to.
func (r report) hasEnded() bool {
	exited := r.value("last exit code") != "" && !strings.Contains(r.value("last exit code"), "never")
	return r.loaded && r.pid() == 0 && (exited || r.value("last terminating signal")+r.value("last exit reason") != "")
}

// start kicks a job, and returns the report that it waited for, or else the last.
func (b *backend) start(
	ctx context.Context, ref backends.Ref, patience time.Duration, done func(report) bool,
) (r report, _ error) {
	refusal := b.Kick(ctx, ref)
	_, err := await.Until(ctx, patience, func() (_ bool, err error) {
		r, err = b.print(ctx, ref)
		return done(r) || refusal != nil, err
	})
	if err == nil && !done(r) { // kickstart may itself fail when the spawn does
		err = refusal
	}
	return r, err
}

// RetryStarts implements [backends.StartTrier]. Only loading a job anew makes launchd look at a changed program.
func (b *backend) RetryStarts(ctx context.Context, units []backends.Unit) (err error) {
	const patience = 10 * time.Second
	for _, unit := range units {
		failure := b.activate(ctx, backends.Target{Unit: unit, State: backends.State{Loaded: true, Armed: true}})
		if failure == nil {
			_, failure = b.start(ctx, unit.Ref, patience, func(r report) bool { return r.pid() > 0 || r.hasEnded() })
		}
		err = errors.Join(err, failure)
	}
	return err
}
