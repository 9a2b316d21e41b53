package adhoc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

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
	// layers are the project's configuration, as far as it is known here, and folder is the first one's.
	layers []string
	folder string
	// generated holds the layers that are made for the compiler, by a made-up path.
	generated map[string][]byte
	warnings  []string
}

// Add registers services, all or none of them, and starts nothing.
func (p *Project) Add(ctx context.Context, r Request) (added []Added, err error) {
	a := &addition{Project: p, Request: r, generated: map[string][]byte{}}
	if a.applied, err = p.applied(); err != nil {
		return nil, err
	}
	a.existing = p.installed(a.applied)
	defer func() {
		if err != nil {
			a.removePersisted()
		}
	}()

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
			added = append(added, Added{Name: s.ID, Path: d.persisted, Warnings: append([]string{}, warnings...)})
		}
	}
	return added, nil
}

func (a *addition) checkNew(installed []manifest.Service) error {
	for _, s := range installed {
		if a.isNew(s.ID()) {
			return refusal("service %s/%s %w", a.Name, s.ID(), ErrExists).
				Remedy("Choose another name, or first run `svcplan remove " + a.Name + "/" + s.ID() + "`.")
		}
	}
	return nil
}

// goal renders the new services, and leaves every other as it is installed.
func (a *addition) goal(project *compile.Project) (*plan.Goal, error) {
	stated := project.Settings.Scope
	otherScope := stated != "" && stated != string(a.Machine.Config.Scope)
	if otherScope && len(a.Input.Layers) == 0 {
		a.warnf("The file's scope, %s, is not used here. Choose the scope with --scope.", stated)
	}
	queueUnit := a.applied.Service(backends.QueueKeeper)
	hasOwnRunner := queueUnit != nil && queueUnit.Runner != a.Machine.Runner
	if hasOwnRunner && project.Settings.Runner == "" {
		project.Settings.Runner = queueUnit.Runner
	}
	project.Ephemeral = !a.Persist
	goal, err := plan.Want(project, a.Machine)
	if err != nil {
		return nil, err
	}
	goal.Source, goal.Reason = a.folder, manifest.ReasonAdd
	goal.Others = plan.KeepOthers
	goal.LeaveStopped = true
	goal.Services = slices.DeleteFunc(goal.Services, func(s manifest.Service) bool {
		if s.IsQueueUnit() { // the services that are there still need its checks
			return queueUnit != nil && queueUnit.CheckInterval > 0
		}
		return !a.isNew(s.ID())
	})
	goal.Warnings = slices.DeleteFunc(goal.Warnings, func(w plan.Warning) bool {
		return w.Advice || w.Service != "" && !a.isNew(w.Service) // add has no flag to follow advice with
	})
	for _, s := range goal.Services {
		if err := cmp.Or(a.checkNeeds(s), a.checkProgram(s)); err != nil {
			return nil, err
		}
	}
	return goal, nil
}

func (a *addition) warnf(format string, args ...any) {
	a.warnings = append(a.warnings, fmt.Sprintf(format, args...))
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
		return problem.New(problem.ConfigInvalid, "%w", &CycleError{[]string{id, id}}).
			Remedy("A service cannot wait for itself.")
	case a.isNew(need):
	case other == nil:
		var ids []string
		for _, s := range a.existing {
			ids = append(ids, s.ID())
		}
		return refusal("%s: dependency %q %w in project %s", id, need, ErrMissingDependency, a.Name).
			Remedy(problem.DidYouMean(need, ids, "Add or apply it first."))
	case a.Persist && other.IsEphemeral():
		return refusal("%s needs %s, which is %w after a reboot", id, need, ErrMissingDependency).
			Remedy("Persist both, or neither.")
	}
	return nil
}

// checkProgram gives a missing program an error of its own. Apply would refuse it too.
func (a *addition) checkProgram(s manifest.Service) error {
	wanted := a.Machine.Live() && !a.Applier.AllowMissing
	mayBeBundled := len(s.Bundles) > 0 // and so not there yet
	if !wanted || s.IsQueueUnit() || mayBeBundled {
		return nil
	}
	f, err := s.Job()
	if err != nil || len(f.Service.Execution.Command.Argv) == 0 {
		return err
	}
	program := f.Service.Execution.Command.Argv[0]
	if _, err := process.LookPath(program, f.Path, f.Service.WorkingDir); err != nil {
		return refusal("%s: %w: %s", s.ID(), ErrNoProgram, program).
			Remedy("Jobs do not get your PATH, so give the program's whole path. " +
				"To add the service all the same, pass --allow-missing.")
	}
	return nil
}
