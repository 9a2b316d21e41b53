// Package doctor checks that a machine can run its jobs.
//
// Start with [Examine], which looks at a whole installation, and [Preflight],
// which runs the same checks for one plan. Every finding that does not
// pass names its remedy.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// Fixed is the status of a check that failed until [Options.Repair] repaired it.
const Fixed backends.Status = "fixed"

// Options say what to examine, and how far to go.
type Options struct {
	// Project limits the examination to one project.
	Project string
	// Goal is the configuration at hand, if there is one, and Invalid why it did not compile.
	Goal    *plan.Goal
	Invalid error
	// Offline skips the checks that use the network.
	Offline bool
	// Repair, if set, restores a project to its manifest. It is called only where
	// that loses nothing, and also allows other such fixes.
	Repair func(ctx context.Context, project string) error
}

// Examine runs every check.
func Examine(ctx context.Context, m *machine.Machine, options Options) ([]backends.Finding, error) {
	findings := []backends.Finding{checkStateFolder(m, options.Repair != nil), checkStore(m)}
	findings = append(findings, checkStatePlace(m)...)
	projects, err := plan.Projects(ctx, m, options.Project)
	if err != nil {
		return nil, err
	}
	var services []manifest.Service
	for _, project := range projects {
		installed, found := examineProject(ctx, m, project, options.Repair)
		services = append(services, installed...)
		findings = slices.Concat(findings, found, checkLastApply(m, project))
	}
	findings = append(findings, checkTimers(ctx, m, services, options.Repair != nil)...)
	findings = append(findings, checkStarts(ctx, m, services, options.Repair != nil)...)
	findings = append(findings, checkRunners(m, services), checkCaptured(m, services))
	if m.Config.Scope == backends.System {
		findings = append(findings, Trust(m, plan.Runners(services)...))
	}

	if options.Goal != nil {
		services = append(services, options.Goal.Services...)
	}
	jobs, err := decode(services)
	if err != nil {
		return nil, err
	}
	findings = slices.Concat(
		checkConfiguration(ctx, m, options), m.Backend.Check(ctx, backendJobs(jobs)), findings,
		summarise(newInspector(m).inspect(jobs)),
	)
	if !options.Offline {
		findings = append(findings, checkHosts(ctx, jobs, net.DefaultResolver.LookupHost)...)
	}
	return findings, nil
}

// Overall is the worst status among the findings. What was fixed passes.
func Overall(findings []backends.Finding) backends.Status {
	for _, status := range []backends.Status{backends.Fail, backends.Warn} {
		if slices.ContainsFunc(findings, func(f backends.Finding) bool { return f.Status == status }) {
			return status
		}
	}
	return backends.Pass
}

// Sentence returns a finding with its remedy, as a warning.
func Sentence(f backends.Finding) string { return f.Message + ". " + f.Action }

func checkConfiguration(ctx context.Context, m *machine.Machine, options Options) []backends.Finding {
	const name = "configuration"
	if options.Invalid != nil {
		return []backends.Finding{fail(name, options.Invalid.Error(), "Run `svcplan validate` to see each place.")}
	}
	if options.Goal == nil {
		return []backends.Finding{pass(name, "none is at hand, so only what is installed was examined")}
	}
	p, err := plan.Make(ctx, m, options.Goal)
	if err != nil {
		return []backends.Finding{failure(name, err)}
	}
	finding := pass(name, "project %s is valid, and is applied", options.Goal.Project)
	if pending := p.Count(plan.Create) + p.Count(plan.Update) + p.Count(plan.Delete); pending > 0 {
		const unapplied = "project %s is valid, but %d of its changes are not applied"
		finding = warn(name, fmt.Sprintf(unapplied, options.Goal.Project, pending), "Run `svcplan apply`.")
	}
	findings := []backends.Finding{finding}
	advice := map[string]bool{}
	for _, warning := range options.Goal.Warnings {
		advice[warning.String()] = warning.Advice
	}
	for _, warning := range slices.DeleteFunc(p.Warnings, func(text string) bool { return advice[text] }) {
		findings = append(findings, warn(name, warning, "`svcplan plan` repeats this for as long as it holds."))
	}
	return findings
}

func pass(name, format string, args ...any) backends.Finding {
	return backends.Finding{Name: name, Status: backends.Pass, Message: fmt.Sprintf(format, args...)}
}

func warn(name, message, action string) backends.Finding {
	return backends.Finding{Name: name, Status: backends.Warn, Message: message, Action: action}
}

func fail(name, message, action string) backends.Finding {
	return backends.Finding{Name: name, Status: backends.Fail, Message: message, Action: action}
}

// failure turns an error into a finding, with the error's own remedy if it has one.
func failure(name string, err error) backends.Finding {
	f := fail(name, err.Error(), "Fix that, and run `svcplan doctor` again.")
	if known, ok := errors.AsType[*problem.Error](err); ok && known.Suggestion != "" {
		f.Action = known.Suggestion
	}
	return f
}

// decode returns the job files of the services that can run.
func decode(services []manifest.Service) ([]*job.File, error) {
	var jobs []*job.File
	for i := range services {
		if s := &services[i]; !s.IsQueueUnit() && s.Unit.Enabled {
			file, err := s.Job()
			if err != nil {
				return nil, err
			}
			jobs = append(jobs, file)
		}
	}
	return jobs, nil
}

// backendJobs converts job files, filling in only what a backend's checks look at.
func backendJobs(files []*job.File) []backends.Job {
	jobs := make([]backends.Job, len(files))
	for i, f := range files {
		s := &f.Service
		jobs[i] = backends.Job{
			Ref: f.Ref(), Enabled: s.Enabled, KeepAlive: s.Continuous(), Native: f.Native(),
			Limits: backends.Limits{MemoryBytes: int64(s.Limits.Memory), CPUPercent: s.Limits.CPU, Nice: s.Limits.Nice},
		}
		if s.Sandbox != nil {
			jobs[i].Sandbox = &backends.Sandbox{Writable: s.Sandbox.Writable}
		}
	}
	return jobs
}
