package execute

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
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
	tell := a.in.Health
	if tell == nil {
		tell = func(error) {}
	}
	h := a.svc.Health
	if h == nil {
		if sleep(ctx, settleTime) {
			tell(nil)
		}
		return
	}

	var err error
	if a.svc.Continuous() {
		err = a.awaitHealth(ctx, began)
	}
	for first, was := true, error(nil); ctx.Err() == nil; first = false {
		if first || (err == nil) != (was == nil) {
			a.noteHealth(err, first)
			tell(err)
		}
		if err != nil && h.OnUnhealthy != "log" {
			a.fail(policy.Refuse(policy.Unhealthy, "unhealthy: %v", err))
		}
		if sleep(ctx, h.Interval.Std()) {
			was, err = err, a.checkHealth(ctx, began, began)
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
	err := ctx.Err()
	for pause := 50 * time.Millisecond; sleep(ctx, min(pause, a.svc.Health.Interval.Std())); pause = min(pause*3/2, time.Second) {
		if err = a.checkHealth(ctx, began, time.Time{}); err == nil || time.Since(began) >= a.svc.Lifecycle.StartTimeout.Std() {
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
	case "command":
		return a.Call(ctx, Helper{Command: h.Command, Env: a.variables(), Timeout: max(h.Interval.Std(), 10*time.Second)})
	case "file":
		path = a.resolve(h.Path)
		what = "change to " + path
	}
	last := assumed
	const fileClock = 20 * time.Millisecond // it lags behind the real one
	if info, err := os.Stat(path); err == nil && info.ModTime().After(began.Add(-fileClock)) {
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
