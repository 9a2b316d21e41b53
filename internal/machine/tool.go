package machine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// toolTimeout bounds a call to the scheduler whose context has no deadline.
const toolTimeout = 90 * time.Second

// tool runs the scheduler's command-line tool.
type tool struct {
	env     []string
	timeout time.Duration
}

// run is a [backends.Exec].
func (t tool) run(ctx context.Context, argv ...string) ([]byte, error) {
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.timeout)
		defer cancel()
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Env = t.env
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.WaitDelay = time.Second // a child of the tool may hold its pipes open
	isolate(cmd)

	err := cmd.Run()
	exit, ran := errors.AsType[*exec.ExitError](err)
	switch {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return stdout.Bytes(), nil
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	case ctx.Err() != nil:
		return nil, &backends.CommandError{Argv: argv, Status: -1, Stderr: stderr.String()}
	case ran:
		return stdout.Bytes(), &backends.CommandError{Argv: argv, Status: exitStatus(exit), Stderr: stderr.String()}
	default:
		return nil, fmt.Errorf("%w: %w", backends.ErrUnreachable, err)
	}
}

// Call is one call to the scheduler's tool. Its arguments name units and files, and
// never a secret. Its output may have one, and so is not here.
type Call struct {
	Argv []string
	Took time.Duration
	Err  error
}

func traced(run backends.Exec, trace func(Call)) backends.Exec {
	if trace == nil {
		return run
	}
	return func(ctx context.Context, argv ...string) ([]byte, error) {
		began := time.Now()
		out, err := run(ctx, argv...)
		trace(Call{Argv: argv, Took: time.Since(began), Err: err})
		return out, err
	}
}
