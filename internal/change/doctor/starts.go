package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/queue"
)

const startCheck = "start"

// startFailures are keyed by unit.
type startFailures = map[backends.Ref]backends.StartFailure

func tryStarts(ctx context.Context, m *machine.Machine, services []manifest.Service) (startFailures, error) {
	trier, canTry := m.Backend.(backends.StartTrier)
	if !canTry || len(services) == 0 {
		return nil, nil
	}
	trials := make([]backends.Trial, len(services))
	for i, s := range services {
		// settings.runner may be of any release, and each of them has this.
		trials[i] = backends.Trial{Unit: s.Unit, Command: []string{s.Runner, "run", "--help"}}
	}
	return trier.TryStarts(ctx, trials)
}

func unprovenStart(m *machine.Machine, err error) backends.Finding {
	return warn(startCheck, fmt.Sprintf("whether %s can start the runner is not known: %v", m.Name, err),
		"Run `svcplan doctor` to try again.")
}

// checkStarts reports each unit whose last start failed, or whose next one would.
func checkStarts(ctx context.Context, m *machine.Machine, services []manifest.Service, fix bool) []backends.Finding {
	services = slices.DeleteFunc(slices.Clone(services), func(s manifest.Service) bool {
		return !s.Unit.Enabled || s.Index.Expired()
	})
	if !m.Live() || len(services) == 0 {
		return nil
	}
	last, err := lastFailures(ctx, m, services)
	if errors.Is(err, backends.ErrUnreachable) { // the check of the scheduler says so
		return nil
	} else if err != nil {
		return []backends.Finding{failure(startCheck, err)}
	}
	var retried []manifest.Service
	if fix {
		if retried, last, err = fixStarts(ctx, m, services, last); err != nil {
			return []backends.Finding{failure(startCheck, err)}
		}
	}
	next, err := tryStarts(ctx, m, services)
	dropRefutedDoubts(m, next)
	allAsConfigured(m, services, next)
	var findings []backends.Finding
	for _, s := range retried {
		// The trial is asked too, since a scheduler may at once forget a start that came to nothing.
		if ref := s.Unit.Ref; last[ref].Reason == "" && next[ref].Reason == "" {
			message := m.Name + " has started the runner of " + ref.String() + ", which does what is due"
			findings = append(findings, backends.Finding{Name: startCheck, Status: Fixed, Message: message})
		}
	}
	maps.DeleteFunc(next, func(ref backends.Ref, coming backends.StartFailure) bool {
		return last[ref].Reason == coming.Reason // it is said once
	})
	for _, group := range groupFailures(services, last) {
		findings = append(findings, group.pastFinding(m))
	}
	for _, group := range groupFailures(services, next) {
		findings = append(findings, group.comingFinding(m))
	}
	switch {
	case err != nil:
		findings = append(findings, unprovenStart(m, err))
	case Overall(findings) == backends.Pass && next != nil:
		findings = append(findings, pass(startCheck, "%s has started the runner, as it would for each service", m.Name))
	}
	return findings
}

// dropRefutedDoubts leaves out the doubts about services that have run, and have no work waiting.
func dropRefutedDoubts(m *machine.Machine, failures startFailures) {
	q := queue.New(m.Disk(), nil, func(error) {})
	defer q.Close()
	maps.DeleteFunc(failures, func(ref backends.Ref, failure backends.StartFailure) bool {
		f, err := q.Job(ref)
		if err != nil || failure.Kind != backends.StartDoubtful {
			return false
		}
		return q.Dir(ref).Alive() || q.Summary(f).Last != nil && !q.HasWork(f)
	})
}

func lastFailures(ctx context.Context, m *machine.Machine, services []manifest.Service) (startFailures, error) {
	explainer, canExplain := m.Backend.(backends.StartExplainer)
	if !canExplain || len(services) == 0 {
		return nil, nil
	}
	refs := make([]backends.Ref, len(services))
	for i := range services {
		refs[i] = services[i].Unit.Ref
	}
	failures, err := explainer.StartFailures(ctx, refs)
	allAsConfigured(m, services, failures)
	return failures, err
}
