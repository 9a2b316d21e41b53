package execute

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// stages runs the stages of the service's profile, in the order of their declaration.
func (a *attempt) stages(ctx context.Context) store.Result {
	whole := store.Result{Outcome: store.Success}
	for _, stage := range a.svc.Stages {
		if a.svc.UseProfile != "" && !slices.Contains(a.svc.Profiles[a.svc.UseProfile].Stages, stage.Name) {
			continue
		}
		began := time.Now()
		result := a.stage(ctx, stage)
		whole.Stages = append(whole.Stages, a.stageRecord(stage, result, time.Since(began)))
		result.Detail = fmt.Sprintf("stage %s: %s", stage.Name, result.Detail)
		switch {
		case result.Outcome == store.Success:
		case !stage.Optional || ctx.Err() != nil:
			result.Stages = whole.Stages
			if whole.Outcome == store.Degraded { // the error of an optional stage is not what has ended the run
				a.reported.ErrorCode, a.reported.Message = a.ofStage.ErrorCode, a.ofStage.Message
			}
			return result
		default:
			a.log.Notef("optional %s", result.Detail)
			if whole.Outcome == store.Success {
				whole.Outcome = store.Degraded
				whole.Reason, whole.Detail = result.Reason, "optional "+result.Detail
			}
		}
	}
	whole.ExitCode = new(0)
	return whole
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
		result := a.spawn(limited, a.jobCommand(stage.Command, "SVCPLAN_STAGE="+stage.Name))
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
