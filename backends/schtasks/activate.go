package schtasks

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/await"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

const (
	// stopRequestTimeout bounds the wait for a runner, which keeps to stop_timeout by itself.
	stopRequestTimeout = 10 * time.Minute
	// endTimeout is far longer than the scheduler gives a task before it ends it by force.
	endTimeout = 2 * time.Minute
)

func (b *backend) Activate(ctx context.Context, targets []backends.Target) error {
	for _, target := range targets {
		change := b.register
		if !target.State.Loaded {
			change = b.unregister
		}
		if err := change(ctx, target); err != nil {
			return err
		}
	}
	return nil
}

func (b *backend) register(ctx context.Context, target backends.Target) error {
	name, file := b.taskName(target.Unit.Ref), b.xmlPath(target.Unit.Ref)
	if target.State.Edited != nil {
		var err error
		if file, err = writeTemp(target.State.Edited); err != nil {
			return err
		}
		defer os.Remove(file)
	}
	if _, err := b.schtasks(ctx, "/create", "/tn", name, "/xml", file, "/f"); err != nil {
		return err
	}
	verb := []string{"/query", "/tn", name, "/xml"} // either one fails unless the task is there
	if target.Unit.Enabled && !target.State.Armed {
		verb = []string{"/change", "/tn", name, "/disable"}
	}
	_, err := b.schtasks(ctx, verb...)
	return err
}

// writeTemp puts a definition in a temporary file: schtasks.exe reads no other input.
func writeTemp(content []byte) (path string, err error) {
	file, err := os.CreateTemp("", "svcplan-task-*"+xmlExt)
	if err != nil {
		return "", err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

func (b *backend) unregister(ctx context.Context, target backends.Target) error {
	// /delete cannot say whether it failed because the task was gone already.
	task, err := b.query(ctx, target.Unit.Ref, "/xml")
	if err == nil && task != nil {
		_, err = b.schtasks(ctx, "/delete", "/tn", b.taskName(target.Unit.Ref), "/f")
	}
	return err
}

func (b *backend) Kick(ctx context.Context, refs ...backends.Ref) error {
	for _, ref := range refs {
		if _, err := b.schtasks(ctx, "/run", "/tn", b.taskName(ref)); err != nil {
			return err
		}
	}
	return nil
}

func (b *backend) Stop(ctx context.Context, refs ...backends.Ref) error {
	for _, ref := range refs {
		if err := b.stop(ctx, ref); err != nil {
			return err
		}
	}
	return nil
}

// stop asks the runner first, since /end would give its job no time to finish.
func (b *backend) stop(ctx context.Context, ref backends.Ref) error {
	if b.Exec == nil {
		return backends.ErrUnreachable
	}
	jobFile := statedir.Local(b.StateDir).Project(ref.Project).Job(ref.Service)
	runnerGone := func() (bool, error) { return !process.SendStop(jobFile), nil }
	if _, err := await.Until(ctx, stopRequestTimeout, runnerGone); err != nil {
		return err
	}
	if running, err := b.isRunning(ctx, ref); !running {
		return err
	}
	end := []string{"/end", "/tn", b.taskName(ref)}
	if _, err := b.schtasks(ctx, end...); err != nil {
		return err
	}
	gone, err := await.Until(ctx, endTimeout, func() (bool, error) {
		running, err := b.isRunning(ctx, ref)
		return !running, err
	})
	if !gone && err == nil {
		argv := append([]string{"schtasks"}, end...)
		return &backends.CommandError{Argv: argv, Status: -1, Stderr: "the task is still running"}
	}
	return err
}
