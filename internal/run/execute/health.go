package execute

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/schema"
)

const (
	heartbeatVariable = "SVCPLAN_HEARTBEAT"
	heartbeatFile     = "heartbeat"
	// settleTime is how long a job with no health check must live to be up.
	settleTime = time.Second
)

// Heartbeat tells the runner of the calling job that the job is alive.
func Heartbeat() error {
	path := os.Getenv(heartbeatVariable)
	if path == "" {
		return problem.New(problem.Usage, "heartbeat was called outside a job").
			Remedy("It needs $" + heartbeatVariable + ", which svcplan gives to the commands that it runs.")
	}
	return os.WriteFile(path, []byte{'\n'}, 0o600)
}

// watchHealth checks the job until ctx ends.
func (a *attempt) watchHealth(ctx context.Context, began time.Time) {
	report := a.in.Health
	if report == nil {
		report = func(error) {}
	}
	h := a.svc.Health
	if h == nil {
		if backoff.Sleep(ctx, settleTime) {
			report(nil)
		}
		return
	}

	var err error
	if a.svc.Continuous() {
		err = a.awaitHealth(ctx, began)
	}
	var previous error
	for first := true; ctx.Err() == nil; first = false {
		changed := (err == nil) != (previous == nil)
		if first || changed {
			a.noteHealth(err, first)
			report(err)
		}
		if err != nil && h.OnUnhealthy != schema.OnUnhealthyLog {
			a.fail(policy.Refuse(policy.Unhealthy, "unhealthy: %v", err))
		}
		if backoff.Sleep(ctx, h.Interval.Std()) {
			previous = err
			err = a.checkHealth(ctx, began, began)
		}
	}
}

func (a *attempt) noteHealth(err error, first bool) {
	if err != nil {
		a.log.Notef("unhealthy: %v", err)
	} else if !first || a.svc.Continuous() {
		a.log.Notef("healthy")
	}
}

// awaitHealth checks a starting daemon more often than a running one, until it
// passes or start_timeout is over.
func (a *attempt) awaitHealth(ctx context.Context, began time.Time) error {
	longest := min(time.Second, a.svc.Health.Interval.Std())
	poll := backoff.Policy{First: 50 * time.Millisecond, Factor: 1.5, Max: longest}
	err := ctx.Err()
	for range poll.Retries(ctx) {
		err = a.checkHealth(ctx, began, time.Time{})
		if err == nil || time.Since(began) >= a.svc.Lifecycle.StartTimeout.Std() {
			break
		}
	}
	return err
}

// checkHealth makes one check. A file that this attempt has not written counts
// as written at assumed: what an earlier process left says nothing of this one.
func (a *attempt) checkHealth(ctx context.Context, began, assumed time.Time) error {
	h := a.svc.Health
	path, what := a.scratchFile(heartbeatFile), "heartbeat"
	switch h.Type {
	case schema.HealthCommand:
		timeout := max(h.Interval.Std(), 10*time.Second)
		return a.Call(ctx, Helper{Command: h.Command, Env: a.variables(), Timeout: timeout})
	case schema.HealthFile:
		path = a.resolve(h.Path)
		what = "change to " + path
	}
	last := assumed
	const fileClockLag = 20 * time.Millisecond // modification times come from a coarser clock
	if info, err := os.Stat(path); err == nil && info.ModTime().After(began.Add(-fileClockLag)) {
		last = info.ModTime()
	}
	switch {
	case last.IsZero():
		return fmt.Errorf("no %s since the start", what)
	case time.Since(last) > h.MaxAge.Std():
		return fmt.Errorf("no %s for %s", what, roundDuration(time.Since(last)))
	}
	return nil
}
