package apply

import (
	"context"
	"errors"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/problem"
)

// proof is what an apply must show to work.
type proof struct {
	doctor.Proof
	// existing are the jobs among its services that were installed before.
	existing []manifest.Service
}

// proofOf never stands in the way of a repair or a removal, nor of a change to a
// job whose unit stays as it is: those make nothing worse.
func (a *Applier) proofOf(p *plan.Plan) (needed proof) {
	queueUnit := manifest.Find(p.Services, backends.QueueKeeper)
	if !a.machine.Live() || queueUnit == nil {
		return needed
	}
	installs := false
	for _, c := range p.Changes {
		if c.After == nil || c.After.IsQueueUnit() || !c.After.Unit.Enabled {
			continue
		}
		installs = installs || c.Action != plan.Repair
		needed.Add(*c.After, asksAnew(c) && !a.AllowMissing)
		if c.Before != nil && !c.After.Unit.KeepAlive {
			needed.existing = append(needed.existing, *c.After)
		}
	}
	// The queue unit has no settings of a service's, so it stands for the runner itself.
	needed.Add(*queueUnit, installs && !a.AllowMissing)
	return needed
}

// asksAnew reports whether the configuration asks the scheduler for something that it did not before.
// An upgrade alone must not have a configuration refused that has been at work.
func asksAnew(c plan.Change) bool {
	if c.Before == nil {
		return true
	}
	sameUnit := manifest.Hash(c.Before.Unit.Files...) == manifest.Hash(c.After.Unit.Files...)
	return !sameUnit && !c.OnlyReleaseDiffers()
}

// proveStarts comes before anything is stopped: a daemon could not be started again with a runner that fails it.
func (t *transaction) proveStarts(ctx context.Context) error {
	return t.judge(t.proof.Starts(ctx, t.machine))
}

func (t *transaction) proveWakeups(ctx context.Context) error {
	return t.judge(t.proof.Wakeups(ctx, t.machine))
}

// unproven is a proof that has failed.
type unproven struct {
	error
	Suggestion string
}

// judge passes the warnings on, and returns the failures.
func (t *transaction) judge(findings []backends.Finding) error {
	for _, finding := range findings {
		if finding.Status == backends.Warn {
			t.Warn(doctor.Sentence(finding))
		}
	}
	if refusal, refused := errors.AsType[*problem.Error](refuse(findings...)); refused {
		return unproven{refusal, refusal.Suggestion}
	}
	return nil
}
