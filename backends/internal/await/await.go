// Package await waits for schedulers that answer before they have acted.
// Start with [Until].
package await

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
)

var poll = backoff.Policy{First: 2 * time.Millisecond, Factor: 2, Max: 500 * time.Millisecond}

// Until calls done until it reports true or fails. It returns false once the pauses
// add up to limit, so the time that a slow tool takes does not count.
func Until(ctx context.Context, limit time.Duration, done func() (bool, error)) (bool, error) {
	for try := range poll.Tries(ctx) {
		ok, err := done()
		if ok || err != nil || try.Slept >= limit {
			return ok, err
		}
	}
	return false, ctx.Err()
}
