package execute

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Invocation is what sets one run apart from another.
type Invocation struct {
	Run *store.Run
	Log logs.Sink
	// Started, if set, receives each process, and the folder to remove should
	// the caller die.
	Started func(trace process.Trace, scratch string)
	// Health, if set, receives nil when the job is up, and then each change.
	Health func(error)
}

// Report is how a run went, and the last lines that it printed.
type Report struct {
	store.Result
	Output []string
}

// Run carries out the run, retries included. If ctx ends, the job is stopped and
// the run is cancelled; a [policy.Refusal] as the cause says why.
func (e *Env) Run(ctx context.Context, in Invocation) Report {
	defer e.holdBundles()()
	defer e.keepAwake(ctx, in)()
	began := time.Now()
	for n := 1; ; n++ {
		a := &attempt{Env: e, in: in, number: n, log: logs.NewStream(in.Log, in.Run.ID.String(), e.masks)}
		result := a.run(ctx)
		report := Report{Result: result, Output: a.log.Close()}
		if delay, again := e.retry(result, n); again {
			a.log.Notef("attempt %d %s; trying again in %s", n, result.Describe(), roundDuration(delay))
			if backoff.Sleep(ctx, delay) {
				if e.err != nil {
					e.prepareAgain(ctx)
				}
				continue
			}
			report.Result = interrupted(ctx, result)
		}
		report.Detail = e.Mask(report.Detail)
		report.Attempts = n
		report.Seconds = time.Since(began).Seconds()
		a.log.Notef("%s (%s)", report.Describe(), roundDuration(time.Since(began)))
		return report
	}
}

// prepareAgain is for the retry of a run that could not start, and so has yet to pass its conditions.
func (e *Env) prepareAgain(ctx context.Context) {
	*e = *Prepare(ctx, e.file, e.source)
	if refusal := e.CheckConditions(ctx); refusal != nil {
		e.err = fmt.Errorf("its condition does not hold: %w", refusal)
	}
}

// retry returns the wait before the attempt that follows the nth, if one does.
func (e *Env) retry(result store.Result, n int) (time.Duration, bool) {
	wanted := e.svc.RestartPolicy.OnFailure == schema.OnFailureRetry
	switch result.Reason {
	case policy.Signalled, policy.Monitor:
		wanted = false
	case policy.Unhealthy:
		wanted = e.svc.Health.OnUnhealthy == schema.OnUnhealthyRestart
	}
	retryable := result.Outcome == store.Failed && !result.Permanent && !e.svc.Continuous()
	if !wanted || !retryable {
		return 0, false
	}
	return policy.RetryDelay(e.svc.RestartPolicy, n, time.Until(result.RetryAfter))
}

// interrupted returns result with the reason for which ctx ended.
func interrupted(ctx context.Context, result store.Result) store.Result {
	why, ok := errors.AsType[*policy.Refusal](context.Cause(ctx))
	if !ok {
		why = policy.Refuse(policy.Stopped, "it was stopped")
	}
	result.Outcome, result.Permanent = store.Failed, false
	result.Reason, result.Detail = why.Reason, why.Detail
	if why.Reason == policy.Stopped || why.Reason == policy.Replaced {
		result.Outcome = store.Cancelled
	}
	return result
}

// Random is the [policy.Random] of real runs.
func Random(limit time.Duration) time.Duration { return rand.N(max(limit, 1)) }

// roundDuration rounds a duration for people to read.
func roundDuration(d time.Duration) string {
	switch {
	case d < time.Second:
		return d.Round(time.Millisecond).String()
	case d < time.Minute:
		return d.Round(100 * time.Millisecond).String()
	}
	return schedule.FormatDuration(d.Round(time.Second))
}
