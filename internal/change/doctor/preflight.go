package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/selfcopy"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Preflight checks a plan, and returns failures, which stop an apply, and warnings.
// Something that a job is missing is a failure only if the plan creates or updates
// the job, and never with allowMissing.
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
		// Repairing and removing need a scheduler, but no advice.
		findings = slices.DeleteFunc(findings, func(f backends.Finding) bool { return f.Status != backends.Fail })
	}
	for _, need := range newInspector(m).inspect(jobs) {
		c := p.Change(need.service)
		unchanged := c == nil || c.Action == plan.Repair
		need.allowIf(allowMissing || unchanged)
		findings = append(findings, need.Finding)
	}
	for _, runner := range plan.Runners(p.Goal.Services) {
		if need, found := missingRunner(m, runner); found {
			need.allowIf(allowMissing)
			findings = append(findings, need.Finding)
		}
		findings = append(findings, checkRunnerAge(m, runner)...)
	}
	trusted := plan.Runners(p.Services)
	for _, c := range manifest.Copies(p.Services) {
		if !slices.Contains(trusted, c.Dir) {
			trusted = append(trusted, plan.CopyFolders(m, *c)...)
		}
	}
	findings = append(findings, Trust(m, trusted...))
	if err := store.CheckFormat(m.Disk().RunsDB()); errors.Is(err, problem.ErrTooNew) {
		findings = append(findings, failure("store", err))
	}
	return slices.DeleteFunc(findings, func(f backends.Finding) bool { return f.Status == backends.Pass }), nil
}

// allowIf downgrades the finding to a warning if allowed. Otherwise a failure's
// remedy gets a mention of --allow-missing.
func (need *missing) allowIf(allowed bool) {
	switch {
	case allowed:
		need.Status = backends.Warn
	case need.Status == backends.Fail:
		need.Action += " To apply all the same, pass --allow-missing."
	}
}

// missingRunner reports a runner that apply will not provide.
func missingRunner(m *machine.Machine, runner string) (need missing, found bool) {
	const name = "runner"
	if runner == m.Runner {
		platform := m.Facts.OS + "/" + m.Facts.Arch
		need.Finding = warn(name, "this svcplan cannot run on "+platform+", so no runner is copied into the tree",
			"Put a build for that machine at "+runner+".")
		return need, !m.RunsThisBinary()
	}
	fault := selfcopy.Fault(m.OnDisk(runner), false)
	need.Finding = fail(name, "settings.runner is "+runner+", and "+fault,
		"Install svcplan there, or leave the setting out so that apply keeps a copy of its own.")
	if !m.Live() {
		need.Status = backends.Warn // an image may get it later
	}
	return need, fault != ""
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
		const moved = "Project %s was applied from %s, and this is %s. Applying it from here takes --adopt."
		p.Warnings = append(p.Warnings, fmt.Sprintf(moved, p.Goal.Project, p.Applied.Source, p.Goal.Source))
	}
	for _, path := range p.Foreign {
		const foreign = "svcplan has no record of writing %s. Applying takes --adopt, which backs it up first."
		p.Warnings = append(p.Warnings, fmt.Sprintf(foreign, path))
	}
	return err
}
