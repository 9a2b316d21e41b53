package adhoc

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/problem"
)

// Request says what to add.
type Request struct {
	Zinit []*zinit.Service
	// Files are in HCL or JSON.
	Files []string
	// Persist keeps the services past a reboot, each in a file of the configuration.
	Persist bool
}

// Added is a service that was added.
type Added struct {
	Name string `json:"name"`
	// Path is the file that keeps it, and null for an ephemeral service.
	Path     *string  `json:"path"`
	Warnings []string `json:"warnings"`
}

// addition is one [Project.Add] under way.
type addition struct {
	*Project
	Request
	applied *manifest.Manifest
	// existing are the installed services.
	existing    []manifest.Service
	definitions []*definition
	// absentConflicts are named in conflicts, and not installed.
	absentConflicts []string
	// layers are the project's configuration, as far as it is known here, and folder is its folder.
	layers []string
	folder string
	// scratch holds the files that are made up for the compiler.
	scratch  string
	warnings []string
}

// Add registers services, all or none of them, and starts nothing.
func (p *Project) Add(ctx context.Context, r Request) (added []Added, err error) {
	a := &addition{Project: p, Request: r}
	if a.applied, err = p.applied(); err != nil {
		return nil, err
	}
	a.existing = p.installed(a.applied)
	defer func() { a.cleanUp(err != nil) }()

	project, err := a.compile()
	if err == nil && r.Persist {
		project, err = a.persist(project)
	}
	if err != nil {
		return nil, err
	}
	goal, err := a.goal(project)
	if err != nil {
		return nil, err
	}
	outcome, err := p.Applier.Apply(ctx, goal, func(planned *plan.Plan) error {
		return a.checkNew(p.installed(planned.Applied)) // again, now that nobody else can add
	})
	if err != nil {
		return nil, err
	}

	warnings := slices.Concat([]string{}, a.warnings, outcome.Plan.Warnings)
	for _, s := range project.Services {
		if d := a.definitionOf(s.ID); d != nil {
			added = append(added, Added{Name: s.ID, Path: d.kept, Warnings: append([]string{}, warnings...)})
		}
	}
	return added, nil
}

func (a *addition) checkNew(installed []manifest.Service) error {
	for _, s := range installed {
		if a.definitionOf(s.ID()) != nil {
			return refusal("service %s/%s %w", a.Name, s.ID(), ErrExists).
				Remedy("Choose another name, or first run `svcplan remove " + a.Name + "/" + s.ID() + "`.")
		}
	}
	return nil
}

// goal renders the new services, and leaves every other as it is installed.
func (a *addition) goal(project *compile.Project) (*plan.Goal, error) {
	if stated := project.Settings.Scope; stated != "" && stated != string(a.Machine.Config.Scope) && len(a.Input.Layers) == 0 {
		a.warnings = append(a.warnings, fmt.Sprintf("The file's scope, %s, is not used here. Choose the scope with --scope.", stated))
	}
	queueUnit := a.applied.Service(backends.QueueKeeper)
	if queueUnit != nil && project.Settings.Runner == "" && queueUnit.Runner != a.Machine.Runner {
		project.Settings.Runner = queueUnit.Runner
	}
	project.Ephemeral = !a.Persist
	goal, err := plan.Want(project, a.Machine)
	if err != nil {
		return nil, err
	}
	goal.Source, goal.Reason, goal.Others, goal.LeaveStopped = a.folder, "add", plan.KeepOthers, true
	goal.Services = slices.DeleteFunc(goal.Services, func(s manifest.Service) bool { return !s.IsQueueUnit() && a.definitionOf(s.ID()) == nil })
	goal.Warnings = slices.DeleteFunc(goal.Warnings, func(warning string) bool {
		id, _, isOfService := strings.Cut(warning, ": ")
		return isOfService && a.definitionOf(id) == nil
	})
	for _, s := range goal.Services {
		if err := cmp.Or(a.checkNeeds(s), a.checkProgram(s)); err != nil {
			return nil, err
		}
	}
	return goal, nil
}

func (a *addition) checkNeeds(s manifest.Service) error {
	for _, need := range s.Needs {
		if err := a.checkDependency(s.ID(), need); err != nil {
			return err
		}
	}
	return nil
}

func (a *addition) checkDependency(id, need string) error {
	switch other := manifest.Find(a.existing, need); {
	case id == need:
		return problem.New(problem.ConfigInvalid, "%w", &CycleError{[]string{id, id}}).Remedy("A service cannot wait for itself.")
	case a.definitionOf(need) != nil:
	case other == nil:
		var ids []string
		for _, s := range a.existing {
			ids = append(ids, s.ID())
		}
		return refusal("%s needs %q, which %w in project %s", id, need, ErrMissingDependency, a.Name).
			Remedy(problem.DidYouMean(need, ids, "Add or apply it first."))
	case a.Persist && other.IsEphemeral():
		return refusal("%s needs %s, which %w after a reboot", id, need, ErrMissingDependency).Remedy("Persist both, or neither.")
	}
	return nil
}

// checkProgram gives a missing program an error of its own. Apply would refuse it too.
func (a *addition) checkProgram(s manifest.Service) error {
	if s.IsQueueUnit() || a.Applier.AllowMissing || !a.Machine.Live() {
		return nil
	}
	f, err := s.Job()
	if err != nil || len(f.Service.Execution.Command.Argv) == 0 {
		return err
	}
	program := f.Service.Execution.Command.Argv[0]
	if _, err := process.LookPath(program, f.Path, f.Service.WorkingDir); err != nil {
		return refusal("%s: %w: %s", s.ID(), ErrNoProgram, program).
			Remedy("Jobs do not get your PATH, so give the program's whole path. To add the service all the same, pass --allow-missing.")
	}
	return nil
}
