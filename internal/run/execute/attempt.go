package execute

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// attempt is one try at a run.
type attempt struct {
	*Env
	in     Invocation
	number int
	log    *logs.Stream
	tree   *process.Tree
	// scratch holds the files that the job writes for the runner. It is outside
	// the state folder, which a job that runs as another user cannot enter.
	scratch string
	// fail ends the attempt from one of its watchers.
	fail     context.CancelCauseFunc
	watchers sync.WaitGroup
	// reported gathers what the attempt's commands wrote to the result file.
	reported jobResult
	// ofStage has the items of the present stage, and the words of its latest command.
	ofStage jobResult
	overran atomic.Bool
}

func (a *attempt) run(ctx context.Context) store.Result {
	if a.number == 1 {
		a.log.Notef("started (%s)", a.cause())
		for _, warning := range a.warnings {
			a.log.Notef("warning: %s", warning)
		}
	}
	if err := cmp.Or(a.checkMounted(), a.err); err != nil {
		return notStarted(err)
	}
	var err error
	if a.scratch, err = a.user.MakeTemp("svcplan-run-"); err != nil {
		a.log.Notef("no result file and no heartbeat for this run: %v", err)
	} else {
		defer removeAll(a.user, a.scratch)
	}
	a.tree = process.NewTree(a.treeOptions())

	watched, fail := context.WithCancelCause(ctx)
	a.fail = fail
	health := a.newHealthCheck() // not in the watcher, which may first run after the job has shown its health
	a.watchers.Go(func() { a.watchHealth(watched, health) })
	limited, release := a.withTimeout(watched, a.svc.Timeout.Std())
	began := time.Now()
	result := a.execute(limited)
	if errors.Is(limited.Err(), context.DeadlineExceeded) { // a stage that always runs may go on after it
		a.overran.Store(true)
	}
	release()
	a.fail(nil)
	a.watchers.Wait()
	a.closeTree(ctx, &result, time.Since(began))
	if result.Detail == "" && a.overran.Load() {
		result.Detail = "it overran its timeout"
	}
	a.reported.addTo(&result, a.masks)
	return result
}

func (a *attempt) cause() string {
	if run := a.in.Run; run.RerunOf != 0 {
		return "rerun of " + run.RerunOf.String() + ", which was cut short"
	} else if run.Event != "" {
		return "event " + run.Event
	}
	return string(a.in.Run.Cause)
}

func notStarted(err error) store.Result {
	return store.Result{Outcome: store.Failed, Reason: policy.NotStarted, Detail: err.Error()}
}

// withTimeout applies a timeout, if there is one.
func (a *attempt) withTimeout(ctx context.Context, limit time.Duration) (_ context.Context, release func()) {
	switch {
	case limit == 0:
		return ctx, func() {}
	case a.svc.Limits.TimeoutKill:
		cause := policy.Refuse(policy.TimedOut, "timed out after %s", roundDuration(limit))
		return context.WithTimeoutCause(ctx, limit, cause)
	}
	timer := time.AfterFunc(limit, func() {
		a.overran.Store(true)
		a.log.Notef("still running after its timeout of %s", roundDuration(limit))
	})
	return ctx, func() { timer.Stop() }
}

func (a *attempt) execute(ctx context.Context) store.Result {
	switch e := a.svc.Execution; {
	case len(a.svc.Stages) > 0:
		return a.stages(ctx)
	case e.Type == schema.ExecFunction:
		call, err := a.function()
		if err != nil {
			return notStarted(err)
		}
		return a.spawn(ctx, a.jobCommand(call), schema.Stage{})
	case e.Type == schema.ExecAgent:
		return a.agent(ctx)
	default:
		return a.spawn(ctx, a.jobCommand(e.Command), schema.Stage{})
	}
}

// variables returns those that name the run.
func (a *attempt) variables() []string {
	return []string{
		"SVCPLAN_RUN_ID=" + a.in.Run.ID.String(),
		"SVCPLAN_ATTEMPT=" + strconv.Itoa(a.number),
		"SVCPLAN_EVENT=" + a.in.Run.Event,
		"SVCPLAN_RESULT=" + a.scratchFile(resultFile),
		heartbeatVariable + "=" + a.scratchFile(heartbeatFile),
	}
}

func (a *attempt) jobCommand(c schema.Command, extra ...string) process.Command {
	cmd := a.command(c, a.in.Run.Args, append(a.variables(), extra...)...)
	cmd.Output = a.log
	return cmd
}

// spawn runs one of the job's commands. The stage is zero if the job has none.
func (a *attempt) spawn(ctx context.Context, cmd process.Command, stage schema.Stage) store.Result {
	if ctx.Err() != nil {
		return interrupted(ctx, store.Result{})
	}
	exit, err := a.tree.Run(ctx, cmd)
	if err != nil {
		return a.explainLineEnds(notStarted(err), cmd)
	}
	a.log.EndLine()
	written := a.readJobResult()
	a.reported.merge(written)
	a.ofStage.merge(written)

	result := store.Result{Outcome: store.Failed, Reason: policy.Exited, Detail: exit.String(), ExitCode: &exit.Code}
	switch {
	case exit.Stopped:
		return interrupted(ctx, result)
	case exit.OutOfMemory:
		result.Detail = outOfMemory(a.svc, exit)
		if exit.Code == 0 || exit.Signal != "" {
			result.Reason = policy.Signalled
		}
	case exit.Signal != "":
		result.Reason = policy.Signalled
	default:
		result.Outcome = outcomeOf(exit.Code, a.svc, stage)
	}
	if written.Message != "" {
		result.Detail += ": " + written.Message
	}
	switch result.Outcome {
	case store.Success:
		return store.Result{Outcome: store.Success, ExitCode: &exit.Code}
	case store.Degraded:
		return result
	}
	result.Permanent = written.Permanent || slices.Contains(a.svc.RestartPolicy.PermanentExitCodes, exit.Code)
	result.RetryAfter = time.Time(written.RetryAfter)
	return a.explainLineEnds(result, cmd)
}

// outOfMemory describes a command of which the kernel killed a part. That is a failure
// whatever its status: a pipeline has the status of its last program alone.
func outOfMemory(svc *schema.Service, exit process.Exit) string {
	detail := "out of memory"
	if svc.Limits.Memory > 0 {
		detail += " (limits.memory)"
	}
	if exit.Signal != "" {
		return detail + ": " + exit.String()
	}
	return detail + ": one of its processes was killed, then " + exit.String()
}
