package manifest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/problem"
)

// probeGrace is how long Lock always waits, because runners hold the lock for an
// instant to learn whether an apply is under way.
const probeGrace = 500 * time.Millisecond

// Lock takes the right to change a project, whose folder must exist. The lock
// dies with the process. If it must wait, it calls waiting with the holder's name.
func Lock(
	ctx context.Context, p statedir.Project, holder string, timeout time.Duration, waiting func(holder string),
) (unlock func(), err error) {
	lock := flock.New(p.ApplyLock())
	try := func(timeout time.Duration) (bool, error) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		locked, err := lock.TryLockContext(ctx, 10*time.Millisecond)
		if errors.Is(err, context.DeadlineExceeded) {
			return false, nil
		}
		return locked, err
	}
	locked, err := try(probeGrace)
	busy := err == nil && !locked
	if busy && timeout > probeGrace {
		waiting(lockHolder(p))
		locked, err = try(timeout - probeGrace)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("taking the lock: %w", err)
	case !locked:
		return nil, problem.New(problem.Service, "the project is locked by %s", lockHolder(p)).
			Remedy("Try again when that has ended, or wait for it with --lock-timeout 5m.")
	}
	// The holder's name is only for messages, and a full disk must not prevent a repair.
	_ = os.WriteFile(p.ApplyHolder(), []byte(holder), 0o600)
	return func() {
		_ = os.Remove(p.ApplyHolder())
		_ = lock.Unlock()
	}, nil
}

// IsLocked reports whether an apply is under way. It creates nothing.
func IsLocked(p statedir.Project) bool {
	lock := flock.New(p.ApplyLock(), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}

func lockHolder(p statedir.Project) string {
	if holder, err := os.ReadFile(p.ApplyHolder()); err == nil && len(holder) > 0 {
		return string(holder)
	}
	return "another process"
}
