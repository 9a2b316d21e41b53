package doctor

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
)

// Proof is the services that an apply must show to work. Its methods return no finding that passes.
type Proof struct {
	services []manifest.Service
	strict   map[backends.Ref]bool
}

// Add takes in a service. What is found of one that is not strict is only a warning.
func (p *Proof) Add(s manifest.Service, strict bool) {
	if p.strict == nil {
		p.strict = map[backends.Ref]bool{}
	}
	p.services, p.strict[s.Unit.Ref] = append(p.services, s), strict
}

// Starts has the scheduler start the runner as it would for the services, but with nothing to do.
// Only what is sure to go on failing is a failure.
func (p *Proof) Starts(ctx context.Context, m *machine.Machine) (findings []backends.Finding) {
	failures, err := tryStarts(ctx, m, slices.DeleteFunc(slices.Clone(p.services), needsNewCopy))
	if err != nil && ctx.Err() == nil {
		return []backends.Finding{unprovenStart(m, err)}
	}
	for _, group := range groupFailures(p.services, failures) {
		f := fail(startCheck, group.subject()+" cannot start: "+group.Reason, group.remedy(m)+".")
		switch group.Kind {
		case backends.StartSkipped:
			continue
		case backends.StartUnready:
			f.Status, f.Message = backends.Warn, group.subject()+" could not start now: "+group.Reason
		case backends.StartDoubtful, backends.StartWaiting:
			f = group.doubt(m)
		}
		findings = append(findings, p.soften(f, group.refs...))
	}
	return findings
}

// Wakeups checks that the scheduler, which must hold the services, will wake each by its next due time.
func (p *Proof) Wakeups(ctx context.Context, m *machine.Machine) (findings []backends.Finding) {
	late, err := lateServices(ctx, m, p.services)
	if len(late) > 0 {
		rearmStuck(ctx, m, late)
		late, err = lateServices(ctx, m, p.services)
	}
	if err != nil && ctx.Err() == nil {
		return []backends.Finding{unprovenWakeups(err)}
	}
	for _, l := range late {
		findings = append(findings, p.soften(l.finding(m), l.file.Ref()))
	}
	return findings
}

// rearmStuck frees those of the timers that are late because the clock was set back.
func rearmStuck(ctx context.Context, m *machine.Machine, late []lateService) {
	rearmer, canRearm := m.Backend.(backends.Rearmer)
	if !canRearm {
		return
	}
	refs := make([]backends.Ref, len(late))
	for i, l := range late {
		refs[i] = l.unit.Ref
	}
	// The queue unit may be at it too, so only a second look tells.
	if stuck, _ := rearmer.StuckTimers(ctx, refs); len(stuck) > 0 {
		_ = rearmer.Rearm(ctx, stuck)
	}
}

func (p *Proof) soften(f backends.Finding, about ...backends.Ref) backends.Finding {
	if !slices.ContainsFunc(about, func(ref backends.Ref) bool { return p.strict[ref] }) {
		f.Status = backends.Warn
	}
	return f
}
