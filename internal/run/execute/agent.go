package execute

import (
	"context"
	"fmt"
	"strconv"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// agent runs the agent's command until its result says that it is done.
func (a *attempt) agent(ctx context.Context) store.Result {
	e, agent := a.svc.Execution, a.file.Agent
	if agent == nil {
		return notStarted(fmt.Errorf("agent %q is not defined", e.Agent))
	}
	dir, err := a.workerDir()
	if err != nil {
		return notStarted(fmt.Errorf("worker_dir: %w", err))
	}
	if e.WorkerDir == "" {
		defer remove(a.user, dir) // only if the agent left nothing in it
	}
	a.log.Notef("agent %s works in %s", e.Agent, dir)
	env := []string{"SVCPLAN_WORKER_DIR=" + dir, "SVCPLAN_MAX_TURNS=" + strconv.Itoa(e.MaxTurns)}
	if !agent.Monitor.IsZero() {
		check := Helper{Command: agent.Monitor, Env: append(a.variables(), env...), dir: dir}
		a.watchers.Go(func() { a.monitor(ctx, check) })
	}

	for n := 1; ; n++ {
		cmd := a.jobCommand(agent.Command, append([]string{"SVCPLAN_ITERATION=" + strconv.Itoa(n)}, env...)...)
		cmd.Dir = dir
		result := a.spawn(ctx, cmd, schema.Stage{})
		if !result.Outcome.Good() || a.reported.Done {
			return result
		}
		if n >= e.MaxIterations {
			result.Outcome, result.Reason = store.Degraded, policy.Unfinished
			result.Detail = fmt.Sprintf("not done after max_iterations (%d)", n)
			return result
		}
	}
}

func (a *attempt) workerDir() (string, error) {
	if a.svc.Execution.WorkerDir == "" {
		return a.user.MakeTemp("svcplan-" + a.svc.ID + "-")
	}
	dir := a.resolve(a.svc.Execution.WorkerDir)
	return dir, a.user.MakeFolder(dir)
}

func (a *attempt) monitor(ctx context.Context, check Helper) {
	for backoff.Sleep(ctx, a.svc.Execution.MonitorInterval.Std()) {
		if err := a.Call(ctx, check); err != nil {
			a.fail(policy.Refuse(policy.Monitor, "the agent's monitor failed: %v", err))
		}
	}
}
