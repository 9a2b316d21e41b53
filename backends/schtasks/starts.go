package schtasks

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/await"
	"github.com/svcplan/svcplan/backends/internal/trial"
)

var (
	_ backends.StartExplainer = (*backend)(nil)
	_ backends.StartTrier     = (*backend)(nil)
)

const (
	mendRunner  = "install svcplan again, and apply"
	allowRunner = "allow the runner, or install svcplan where programs may run and name it in settings.runner"
	mendAccount = "see that the task's account may log on"
)

// launchErrors are the results of a task whose program did not start.
var launchErrors = map[lastResult]backends.StartFailure{
	0x80070002: {Reason: "the file is not there", Remedy: mendRunner},
	0x80070003: {Reason: "its folder is not there", Remedy: mendRunner},
	0x80070005: {Reason: "access is denied", Remedy: allowRunner},
	0x800700c1: {Reason: "it is no valid program", Remedy: mendRunner},
	0x800700d8: {Reason: "it is for another kind of machine", Remedy: mendRunner},
	0x800700e1: {Reason: "the virus scanner has blocked it", Remedy: allowRunner},
	0x8007010b: {Reason: "the working folder is not valid"},
	0x800702e4: {Reason: "it needs elevation", Remedy: "take \"Run as administrator\" off the runner"},
	0x800704ec: {Reason: "a group policy blocks it", Remedy: allowRunner},
	0x800711c7: {Reason: "an application control policy blocks it", Remedy: allowRunner},
	0x8007052e: {Reason: "the account cannot log on", Remedy: mendAccount},
	0x80070569: {Reason: "the account lacks the right to log on", Remedy: mendAccount},
	0xc0000135: {Reason: "a library is missing", Remedy: mendRunner},
	0xc0000142: {Reason: "a library could not be initialised"},
	0x800704dd: {Reason: "its user is not logged on", Kind: backends.StartSkipped},
	0x80041320: {Reason: "its user is not logged on", Kind: backends.StartSkipped},
}

func (r lastResult) startFailure() (none backends.StartFailure) {
	const win32Errors, aborted = 0x8007, 0x8007042b // that one had started
	failure, known := launchErrors[r]
	if !known {
		if r>>16 != win32Errors || r == aborted || r.running() {
			return none
		}
		failure.Reason = fmt.Sprintf("`net helpmsg %d` says why", r&0xffff)
	}
	failure.Reason = fmt.Sprintf("the scheduler could not start the runner: %s (0x%08X)", failure.Reason, uint32(r))
	return failure
}

// StartFailures implements [backends.StartExplainer].
func (b *backend) StartFailures(
	ctx context.Context, refs []backends.Ref,
) (map[backends.Ref]backends.StartFailure, error) {
	results, err := b.table(ctx)
	failures := map[backends.Ref]backends.StartFailure{}
	for _, ref := range refs {
		if failure := results[ref].startFailure(); failure.Reason != "" {
			failures[ref] = failure
		}
	}
	return failures, err
}

// TryStarts implements [backends.StartTrier]. It tries the programs, and no native settings.
func (b *backend) TryStarts(
	ctx context.Context, trials []backends.Trial,
) (map[backends.Ref]backends.StartFailure, error) {
	return trial.EachCommand(ctx, trials, b.try)
}

// try registers a task with no trigger, and deletes it once it has run. Any exit status
// shows a start: a program without a console may well fail to print.
func (b *backend) try(ctx context.Context, command []string) (none backends.StartFailure, _ error) {
	ref := trial.NewRef()
	unit, _, err := b.Render(backends.Job{Ref: ref, Command: command})
	if err != nil {
		return none, err
	}
	file, err := writeTemp(unit.Files[0].Content)
	if err != nil {
		return none, err
	}
	defer os.Remove(file)
	defer func() { _, _ = b.schtasks(context.WithoutCancel(ctx), "/delete", "/tn", b.taskName(ref), "/f") }()
	if _, err := b.schtasks(ctx, "/create", "/tn", b.taskName(ref), "/xml", file, "/f"); err != nil {
		return none, err
	}
	hasEnded := func(r lastResult) bool { return r != neverRan && r != taskQueued && !r.running() }
	result, err := b.start(ctx, ref, trial.Patience, hasEnded)
	if err == nil && !hasEnded(result) {
		err = errors.New("the scheduler did not get to the end of a trial")
	}
	return result.startFailure(), err
}

// start runs a task, and returns the result that it waited for, or else the last.
func (b *backend) start(
	ctx context.Context, ref backends.Ref, patience time.Duration, done func(lastResult) bool,
) (result lastResult, _ error) {
	if err := b.Kick(ctx, ref); err != nil {
		return 0, err
	}
	_, err := await.Until(ctx, patience, func() (bool, error) {
		out, err := b.query(ctx, ref, "/fo", "csv", "/nh", "/v")
		var listed bool
		if result, listed = b.parseTable(out)[ref]; err == nil && !listed {
			err = fmt.Errorf("the scheduler does not list the task %s", b.taskName(ref))
		}
		return done(result), err
	})
	return result, err
}

// RetryStarts implements [backends.StartTrier]. A new failure looks just like the old, so it takes the whole wait.
func (b *backend) RetryStarts(ctx context.Context, units []backends.Unit) (err error) {
	const patience = 2 * time.Second
	for _, unit := range units {
		_, failure := b.start(ctx, unit.Ref, patience, func(r lastResult) bool { return r.startFailure().Reason == "" })
		err = errors.Join(err, failure)
	}
	return err
}
