package execute

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// stages runs the stages of the service's profile, in the order of their declaration.
func (a *attempt) stages(ctx context.Context) store.Result {
	whole := store.Result{Outcome: store.Success}
	stages := job.Stages(a.svc)
	for i, stage := range stages {
		result, record := a.timedStage(ctx, stage)
		whole.Stages = append(whole.Stages, record)
		result.Detail = fmt.Sprintf("stage %s: %s", stage.Name, result.Detail)
		switch {
		case result.Outcome == store.Success:
			continue
		case result.Outcome == store.Degraded:
		case !stage.Optional || ctx.Err() != nil:
			if whole.Outcome == store.Degraded { // the error of an earlier stage is not what has ended the run
				a.reported.ErrorCode, a.reported.Message = a.ofStage.ErrorCode, a.ofStage.Message
			}
			result.Stages = slices.Concat(whole.Stages, a.cleanUp(ctx, stages[i+1:]))
			return result
		default:
			result.Detail = "optional " + result.Detail
		}
		a.log.Notef("%s", result.Detail)
		if whole.Outcome == store.Success {
			whole.Outcome, whole.Reason, whole.Detail = store.Degraded, result.Reason, result.Detail
		}
	}
	whole.ExitCode = new(0)
	return whole
}

// cleanUp runs those of the stages that always run. The attempt has its result already.
func (a *attempt) cleanUp(ctx context.Context, stages []schema.Stage) (records []store.Stage) {
	code, message := a.reported.ErrorCode, a.reported.Message
	for _, stage := range stages {
		if !stage.Always {
			continue
		}
		result, record := a.timedStage(ctx, stage)
		if !result.Outcome.Good() {
			a.log.Notef("stage %s %s", stage.Name, result.Describe())
		}
		records = append(records, record)
	}
	a.reported.ErrorCode, a.reported.Message = code, message
	return records
}

func (a *attempt) timedStage(ctx context.Context, stage schema.Stage) (store.Result, store.Stage) {
	if stage.Always {
		var release func()
		ctx, release = outlasting(ctx, job.CleanUpTime(stage))
		defer release()
	}
	began := time.Now()
	result := a.stage(ctx, stage)
	return result, a.stageRecord(stage, result, time.Since(began))
}

// outlasting returns a context that ends some time after ctx does, for the same cause.
func outlasting(ctx context.Context, grace time.Duration) (_ context.Context, release func()) {
	later, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		backoff.Sleep(later, grace)
		cancel(context.Cause(ctx))
	})
	return later, func() {
		stop()
		cancel(nil)
	}
}

func (a *attempt) stageRecord(stage schema.Stage, result store.Result, took time.Duration) store.Stage {
	// A run's record is stored several times over, and may have many stages.
	kept := func(text string) string {
		const longest = 500
		if text = a.Mask(text); len(text) > longest {
			return strings.ToValidUTF8(text[:longest], "") + "…"
		}
		return text
	}
	return store.Stage{
		Name: stage.Name, Outcome: result.Outcome, Optional: stage.Optional,
		ExitCode: result.ExitCode, Attempts: result.Attempts, Seconds: took.Seconds(), Detail: kept(result.Detail),
		ItemsUpdated: a.ofStage.ItemsUpdated,
		ErrorCode:    kept(string(a.ofStage.ErrorCode)),
		Message:      kept(a.ofStage.Message),
	}
}

func (a *attempt) stage(ctx context.Context, stage schema.Stage) store.Result {
	a.log.Notef("stage %s", stage.Name)
	a.ofStage = jobResult{}
	earlier := a.reported
	for n := 1; ; n++ {
		// A retry that succeeds has no error.
		a.ofStage = jobResult{ItemsUpdated: a.ofStage.ItemsUpdated}
		a.reported.ErrorCode, a.reported.Message = earlier.ErrorCode, earlier.Message
		limited, release := a.withTimeout(ctx, stage.Timeout.Std())
		result := a.spawn(limited, a.jobCommand(stage.Command, "SVCPLAN_STAGE="+stage.Name), stage)
		release()
		result.Attempts = n

		delay := policy.StageDelay(Random)
		hopeless := result.Permanent || result.Reason == policy.Signalled || time.Until(result.RetryAfter) > delay
		retry := result.Outcome == store.Failed && !hopeless && n <= stage.Retries
		if !retry || ctx.Err() != nil {
			return result
		}
		a.log.Notef("stage %s %s; trying again in %s", stage.Name, result.Describe(), roundDuration(delay))
		if !backoff.Sleep(ctx, delay) {
			return interrupted(ctx, result)
		}
	}
}
