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
func (a *attempt) watchHealth(ctx context.Context, h *healthCheck) {
	report := a.in.Health
	if report == nil {
		report = func(error) {}
	}
	if h == nil {
		if backoff.Sleep(ctx, settleTime) {
			report(nil)
		}
		return
	}

	var err error
	if a.svc.Continuous() {
		err = h.await(ctx, a.svc.Lifecycle.StartTimeout.Std())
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
		if h.watch.wait(ctx, h.Interval.Std()) {
			previous = err
			err = h.check(ctx)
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

// healthCheck is the health check of one attempt.
type healthCheck struct {
	*schema.Health
	watch *stopwatch
	// A check has either a command, or a pulse and a name for its beats.
	command func(ctx context.Context, timeout time.Duration) error
	pulse   *pulse
	what    string
}

// newHealthCheck returns nil if the service has none. Call it before the job starts.
func (a *attempt) newHealthCheck() *healthCheck {
	h := a.svc.Health
	if h == nil {
		return nil
	}
	c := &healthCheck{Health: h, watch: newStopwatch(h.MaxAge.Std())}
	switch h.Type {
	case schema.HealthCommand:
		c.watch = newStopwatch(10 * h.Interval.Std()) // it judges no age, so one look a check will do
		c.command = func(ctx context.Context, timeout time.Duration) error {
			return a.Call(ctx, Helper{Command: h.Command, Env: a.variables(), Timeout: timeout})
		}
	case schema.HealthFile:
		c.pulse = newPulse(a.user, a.resolve(h.Path))
		c.what = "change to " + c.pulse.path
	default:
		c.pulse, c.what = newPulse(a.user, a.scratchFile(heartbeatFile)), "heartbeat"
	}
	return c
}

// await checks a starting daemon more often than a running one, until it passes
// or the timeout is over.
func (c *healthCheck) await(ctx context.Context, timeout time.Duration) error {
	poll := backoff.Policy{First: 50 * time.Millisecond, Factor: 1.5, Max: min(time.Second, c.Interval.Std())}
	for n := 0; c.watch.wait(ctx, poll.Pause(n)); n++ {
		err := c.check(ctx)
		if c.pulse != nil && !c.pulse.changed {
			err = fmt.Errorf("no %s since the start", c.what)
		}
		if err == nil || c.watch.elapsed >= timeout {
			return err
		}
	}
	return ctx.Err()
}

// check makes one check. A file that has not changed is as old as the attempt.
func (c *healthCheck) check(ctx context.Context) error {
	if c.command != nil {
		timeout := max(c.Interval.Std(), 10*time.Second)
		defer c.watch.count(timeout)
		return c.command(ctx, timeout)
	}
	if age := c.pulse.age(c.watch.elapsed); age > c.MaxAge.Std() {
		return fmt.Errorf("no %s for %s", c.what, roundDuration(age))
	}
	return nil
}
