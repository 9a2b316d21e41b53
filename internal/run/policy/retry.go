package policy

import (
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/schema"
)

// RetryDelay returns the wait after a run's nth failed attempt, and false if the
// budget is spent. A job may ask for a longer wait; one beyond the longest that
// the policy allows is left to a later run.
func RetryDelay(p schema.RestartPolicy, n int, asked time.Duration) (time.Duration, bool) {
	budget, longest := p.MaxRetries, p.Backoff.Max.Std()
	if len(p.Delays) > 0 {
		budget = len(p.Delays)
	}
	if n > budget {
		return 0, false
	}
	growth := backoff.Policy{First: p.Backoff.Initial.Std(), Factor: p.Backoff.Multiplier, Max: longest}
	delay := growth.Pause(n - 1)
	if len(p.Delays) > 0 {
		delay = p.Delays[n-1].Std()
	}
	return max(delay, asked), asked <= max(delay, longest)
}

// StageDelay returns the wait before a stage is tried again.
func StageDelay(random Random) time.Duration { return time.Second + random(4*time.Second) }

// StableTime is how long a daemon must live for its earlier failures to be forgotten.
const StableTime = time.Minute

// Restarts counts a daemon's restarts since it was last stable.
type Restarts int

// After returns the wait before a daemon that lived so long is started again,
// and false if max_restarts is spent.
func (n *Restarts) After(svc *schema.Service, lived time.Duration) (time.Duration, bool) {
	if lived >= StableTime {
		*n = 0
	}
	if limit := svc.Lifecycle.MaxRestarts; limit > 0 && int(*n) >= limit {
		return 0, false
	}
	*n++
	return RestartDelay(svc, int(*n)), true
}

// RestartDelay returns the wait before a daemon's nth restart in a row.
func RestartDelay(svc *schema.Service, n int) time.Duration {
	first := svc.Schedule[0].RestartDelay.Std()
	if n <= 1 {
		return first
	}
	const floor = 50 * time.Millisecond // zero would not double
	first = max(first, floor)
	doubling := backoff.Policy{First: first, Factor: 2, Max: max(first, svc.Lifecycle.RestartDelayMax.Std())}
	return doubling.Pause(n - 1)
}
