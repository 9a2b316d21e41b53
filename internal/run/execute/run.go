package execute

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// Invocation is what sets one run apart from another.
type Invocation struct {
	Run *store.Run
	Log logs.Sink
	// Started, if set, hears of each process, and of the folder to remove should
	// the caller die.
	Started func(trace process.Trace, scratch string)
	// Health, if set, hears nil when the job is up, and then of each change.
	Health func(error)
}

// Report is how a run went, and the last lines that it printed.
type Report struct {
	store.Result
	Output []string
}

// Run carries out the run, retries included. If ctx ends, the job is stopped and
// the run is cancelled; a [policy.Refusal] as the cause says why.
func (s *Env) Run(ctx context.Context, in Invocation) Report {
	began := time.Now()
	for n := 1; ; n++ {
		a := &attempt{Env: s, in: in, number: n, log: logs.NewStream(in.Log, in.Run.ID.String(), s.masks)}
		result := a.run(ctx)
		report := Report{Result: result, Output: a.log.Close()}
		if delay, again := s.retry(result, n); again {
			a.log.Notef("attempt %d %s; trying again in %s", n, result.Describe(), roundDuration(delay))
			if sleep(ctx, delay) {
				if s.err != nil {
					*s = *Prepare(ctx, s.file, s.source)
				}
				continue
			}
			report.Result = interrupted(ctx, result)
		}
		report.Detail, report.Attempts, report.Seconds = s.Mask(report.Detail), n, time.Since(began).Seconds()
		a.log.Notef("%s (%s)", report.Describe(), roundDuration(time.Since(began)))
		return report
	}
}

// retry returns the wait before the attempt that follows the nth, if one does.
func (s *Env) retry(result store.Result, n int) (time.Duration, bool) {
	wanted := s.svc.RestartPolicy.OnFailure == "retry" && result.Reason != policy.Signalled && result.Reason != policy.Monitor
	if result.Reason == policy.Unhealthy {
		wanted = s.svc.Health.OnUnhealthy == "restart"
	}
	if !wanted || result.Outcome != store.Failed || result.Permanent || s.svc.Continuous() {
		return 0, false
	}
	return policy.RetryDelay(s.svc.RestartPolicy, n, time.Until(result.RetryAfter))
}

// interrupted returns result as it is after ctx ended.
func interrupted(ctx context.Context, result store.Result) store.Result {
	why, ok := errors.AsType[*policy.Refusal](context.Cause(ctx))
	if !ok {
		why = policy.Refuse(policy.Stopped, "it was stopped")
	}
	result.Outcome, result.Reason, result.Detail, result.Permanent = store.Failed, why.Reason, why.Detail, false
	if why.Reason == policy.Stopped || why.Reason == policy.Replaced {
		result.Outcome = store.Cancelled
	}
	return result
}

// Random is the [policy.Random] of real runs.
func Random(limit time.Duration) time.Duration { return rand.N(max(limit, 1)) }

// sleep reports whether it slept to the end.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// roundDuration rounds a duration to what a person cares for.
func roundDuration(d time.Duration) string {
	switch {
	case d < time.Second:
		return d.Round(time.Millisecond).String()
	case d < time.Minute:
		return d.Round(100 * time.Millisecond).String()
	}
	return schedule.FormatDuration(d.Round(time.Second))
}
