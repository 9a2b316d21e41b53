package runner

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Checker looks for a project's trouble and reports it, which takes more than a runner knows.
// It completes the findings that it is given, and saves them.
type Checker func(_ context.Context, _ statedir.State, project string, _ store.Findings) error

// checkChore has a project checked after each startup, and whenever a multiple of its check_interval has passed.
func checkChore(check Checker) *chore {
	// done is the latest check of this process, which a full disk may have no record of.
	var done store.Findings
	present := func(u *queueUnit) store.Findings {
		findings := u.dir().Findings()
		findings.At, findings.Startup = u.Clock.Now().Wall, u.dir().Project().Swept
		findings.Interval = u.Index(u.project).CheckInterval
		return findings
	}
	return &chore{
		name: queue.CheckChore,
		due: func(u *queueUnit) bool {
			now := present(u)
			return now.Interval > 0 && !samePeriod(done, now) && !samePeriod(u.dir().Findings(), now)
		},
		do: func(ctx context.Context, u *queueUnit) {
			u.Warn(u.ChoreRequest(u.project, queue.CheckChore).SetWakeRequested(false))
			if done = present(u); done.Interval > 0 {
				u.Warn(check(ctx, u.State, u.project, done))
			}
		},
	}
}

// samePeriod compares by multiples of the interval, as the timer does, and so takes no harm from a wrong clock.
func samePeriod(last, now store.Findings) bool {
	period := func(at time.Time) int64 { return at.Unix() / int64(max(now.Interval.Std()/time.Second, 1)) }
	return !last.At.IsZero() && last.Startup == now.Startup && period(last.At) == period(now.At)
}
