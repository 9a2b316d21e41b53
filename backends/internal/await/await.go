// Package await waits for schedulers that answer before they have acted.
// Start with [Until].
package await

import (
	"context"
	"time"
)

// Until calls done, with growing pauses, until it reports true or fails. It
// returns false once the pauses add up to limit.
func Until(ctx context.Context, limit time.Duration, done func() (bool, error)) (bool, error) {
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		if ok, err := done(); ok || err != nil || limit <= 0 {
			return ok, err
		}
		limit -= pause
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case <-time.After(pause):
		}
	}
}
