package doctor

import (
	"context"
	"errors"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/selfcopy"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Preflight returns what speaks against a plan: failures, which stop an apply,
// and warnings. What a job lacks is a failure only if the plan creates or
// updates it, and never with allowMissing.
func Preflight(ctx context.Context, m *machine.Machine, p *plan.Plan, allowMissing bool) ([]backends.Finding, error) {
	if m.Remote() {
		return nil, nil
	}
	jobs, err := decode(p.Goal.Services)
	if err != nil {
		return nil, err
	}
	findings := m.Backend.Check(ctx, backendJobs(jobs))
	if len(p.Goal.Services) == 0 {
		// Mending and removing need a scheduler, but no advice.
		findings = slices.DeleteFunc(findings, func(f backends.Finding) bool { return f.Status != backends.Fail })
	}
	for _, lack := range newInspector(m).inspect(jobs) {
		c := p.Change(lack.service)
		lack.excuse(allowMissing || c == nil || c.Action == plan.Repair)
		findings = append(findings, lack.Finding)
	}
	for _, runner := range plan.Runners(p.Goal.Services) {
		if lack, found := runnerLack(m, runner); found {
			lack.excuse(allowMissing)
			findings = append(findings, lack.Finding)
		}
	}
	findings = append(findings, Trust(m, plan.Runners(p.Services)...))
	if err := store.CheckFormat(m.Disk().RunsDB()); errors.Is(err, problem.ErrTooNew) {
		findings = append(findings, failure("store", err))
	}
	return slices.DeleteFunc(findings, func(f backends.Finding) bool { return f.Status == backends.Pass }), nil
}

// excuse makes a failure a warning, or else says how to.
func (l *missing) excuse(excused bool) {
	switch {
	case excused:
		l.Status = backends.Warn
	case l.Status == backends.Fail:
		l.Action += " To apply all the same, pass --allow-missing."
	}
}

// runnerLack reports a runner that apply will not provide.
func runnerLack(m *machine.Machine, runner string) (l missing, found bool) {
	l.Name = "runner"
	if runner == m.Runner {
		l.Status, l.Message = backends.Warn, "this svcplan cannot run on "+m.Facts.OS+"/"+m.Facts.Arch+", so no runner is copied into the tree"
		l.Action = "Put a build for that machine at " + runner + "."
		return l, !m.RunsThisBinary()
	}
	fault := selfcopy.Fault(m.OnDisk(runner), false)
	l.Status, l.Message = backends.Fail, "settings.runner is "+runner+", and "+fault
	l.Action = "Install svcplan there, or leave the setting out so that apply keeps a copy of its own."
	if !m.Live() {
		l.Status = backends.Warn // an image may get it later
	}
	return l, fault != ""
}

// Advise adds to a plan, as warnings, all that an apply would warn of or refuse.
func Advise(ctx context.Context, m *machine.Machine, p *plan.Plan) error {
	findings, err := Preflight(ctx, m, p, false)
	for _, finding := range findings {
		if !p.Unreachable || finding.Name != "scheduler" { // the plan says so already
			p.Warnings = append(p.Warnings, Sentence(finding))
		}
	}
	if p.Moves() {
		p.Warnings = append(p.Warnings, "Project "+p.Goal.Project+" was applied from "+p.Applied.Source+", and this is "+p.Goal.Source+". Applying it from here takes --adopt.")
	}
	for _, path := range p.Foreign {
		p.Warnings = append(p.Warnings, "svcplan has no record of writing "+path+". Applying takes --adopt, which backs it up first.")
	}
	return err
}
