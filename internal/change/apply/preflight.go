package apply

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/selfcopy"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
)

// draft is a plan together with the values of its secrets, which only an apply may read.
type draft struct {
	*plan.Plan
	// secrets holds the values to store, by service and name.
	secrets map[string]map[string]string
	// refusal says why the plan must not be carried out.
	refusal error
}

// submit returns what stops the plan. Even one that is refused is reviewed first, so that
// people see what the refusal is about.
func (d *draft) submit(review func(*plan.Plan) error) error { return cmp.Or(review(d.Plan), d.refusal) }

// draftFirst drafts a project's first apply before the lock makes its folders, so that a
// refusal leaves none. It returns nil for a project that has a folder.
func (a *Applier) draftFirst(ctx context.Context, goal *plan.Goal, review func(*plan.Plan) error) (*draft, error) {
	folder := a.folder(goal.Project).Dir
	if atomicfile.Exists(folder) {
		return nil, nil
	}
	if err := a.checkStateFolder(goal.Project); err != nil {
		return nil, err
	}
	d, err := a.draft(ctx, goal)
	switch {
	case atomicfile.Exists(folder): // another apply has begun, and the draft may have seen half of it
		return nil, nil
	case err == nil && d.refusal != nil:
		return nil, d.submit(review)
	}
	return d, err
}

// draft plans and checks.
func (a *Applier) draft(ctx context.Context, goal *plan.Goal) (*draft, error) {
	p, err := plan.Make(ctx, a.machine, goal)
	if err != nil {
		return nil, err
	}
	findings, err := doctor.Preflight(ctx, a.machine, p, a.AllowMissing)
	if err != nil {
		return nil, err
	}
	d := &draft{Plan: p}
	for _, finding := range findings {
		if finding.Status == backends.Warn {
			p.Warnings = append(p.Warnings, doctor.Sentence(finding))
		}
	}
	d.refusal = cmp.Or(a.checkOwnership(p), a.captureSecrets(d), refuse(findings...), a.checkConfinement(p))
	return d, nil
}

// refuse returns one error for the checks that failed, if any did.
func refuse(findings ...backends.Finding) error {
	const shown = 10
	failures := slices.DeleteFunc(findings, func(f backends.Finding) bool { return f.Status != backends.Fail })
	if len(failures) == 0 {
		return nil
	}
	var messages, remedies []string
	for _, failure := range failures[:min(len(failures), shown)] {
		messages = append(messages, failure.Message)
		if !slices.Contains(remedies, failure.Action) {
			remedies = append(remedies, failure.Action)
		}
	}
	if len(failures) > shown {
		messages = append(messages, "and more, which `svcplan plan` lists")
	}
	return problem.New(problem.Service, "%s", strings.Join(messages, "\n")).Remedy(strings.Join(remedies, "\n"))
}

// checkStateFolder refuses a place where even the lock must not be written.
func (a *Applier) checkStateFolder(project string) error {
	if root := a.machine.Config.Root; root != "" {
		return refuse(doctor.Confined(root, a.folder(project).Dir))
	}
	return refuse(doctor.Trust(a.machine))
}

func (a *Applier) checkOwnership(p *plan.Plan) error {
	switch {
	case a.Adopt:
		return nil
	case p.Moves():
		const moved = "project %s was applied from %s, and this is %s"
		return problem.New(problem.Service, moved, p.Goal.Project, p.Applied.Source, p.Goal.Source).
			Remedy("If this is another configuration, give it a name of its own with `project = \"...\"`. " +
				"If it is the same, pass --adopt. Clones of one git remote need no flag.")
	case len(p.Foreign) > 0:
		return problem.New(problem.Service, "svcplan has no record of writing:\n%s", strings.Join(p.Foreign, "\n")).
			Remedy("Pass --adopt to back these up and take their place. " +
				"If only the manifest was lost, `svcplan repair` rebuilds it.")
	}
	return nil
}

// checkConfinement refuses a plan that would write outside --root through a symbolic link.
func (a *Applier) checkConfinement(p *plan.Plan) error {
	root := a.machine.Config.Root
	if root == "" {
		return nil
	}
	dirs := map[string]bool{filepath.Dir(a.machine.OnDisk(a.machine.Runner)): true}
	for _, f := range p.Files() {
		dirs[filepath.Dir(a.machine.OnDisk(f.Path))] = true
	}
	var findings []backends.Finding
	for _, dir := range slices.Sorted(maps.Keys(dirs)) {
		findings = append(findings, doctor.Confined(root, dir))
	}
	return refuse(findings...)
}

// refreshRunner updates the copy of svcplan that units start. It comes before the
// transaction and is not undone: the copy is shared by all projects, and reads
// whatever an earlier release wrote.
func (a *Applier) refreshRunner(p *plan.Plan) error {
	m := a.machine
	if !m.RunsThisBinary() || !slices.Contains(plan.Runners(p.Services), m.Runner) {
		return nil
	}
	path := m.OnDisk(m.Runner)
	if selfcopy.Fault(path, true) == "" && a.servesNewerProject() {
		return nil
	}
	if err := selfcopy.Refresh(path); err != nil {
		return a.cannotCopy(path, err)
	}
	return nil
}

// cannotCopy explains a runner that could not be written. In system scope on Unix it
// is outside the state folder, so moving that would not help.
func (a *Applier) cannotCopy(path string, err error) error {
	inStateFolder := strings.HasPrefix(a.machine.Runner, a.machine.Config.StateDir)
	if inStateFolder {
		return a.cannotWrite(err)
	}
	return problem.New(problem.Service, "cannot copy svcplan to %s, for the units to start: %w", path, err).
		Remedy("Nothing was changed. Make room or allow writing there, " +
			"or install svcplan where it will stay and name that path in settings.runner.")
}

// servesNewerProject reports whether this release could not run some project's jobs.
func (a *Applier) servesNewerProject() bool {
	return slices.ContainsFunc(a.machine.Disk().ProjectNames(), func(name string) bool {
		_, err := job.ReadIndex(a.folder(name).Index())
		return errors.Is(err, problem.ErrTooNew)
	})
}
