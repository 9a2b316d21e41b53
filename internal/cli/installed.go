package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// installed finds the installation that the flags name. It reads a configuration
// only if -f names one, or if nothing is installed in the default scope.
func (a *app) installed() (in *control.Installation, err error) {
	project, scope := a.project, ""
	if len(a.files) > 0 {
		if project, scope, err = a.identify(); err != nil {
			return nil, err
		}
	}
	if err := control.CheckProjectName(project); err != nil {
		return nil, err
	}
	m, err := a.target.Resolve(scope)
	if err != nil {
		return nil, err
	}
	defaultScope := len(a.files) == 0 && !a.target.ScopeIsSet()
	if defaultScope && len(m.Disk().ProjectNames()) == 0 {
		if _, scope, err := a.identify(); err == nil && scope != "" {
			if m, err = a.target.Resolve(scope); err != nil {
				return nil, err
			}
		}
	}
	if err := control.CheckReadable(m); err != nil {
		return nil, err
	}
	return &control.Installation{Machine: m, Project: project}, nil
}

// namesProject reports whether --project or -f says which project is meant.
func (a *app) namesProject() bool { return a.project != "" || len(a.files) > 0 }

// checkProjectFlag refuses an unknown --project. That of a configuration may be yet to be applied.
func (a *app) checkProjectFlag(in *control.Installation) error {
	if len(a.files) > 0 {
		return nil
	}
	return in.CheckExists()
}

// oneProject is [app.installed] for a command on a whole project, which the
// configuration in the working folder may name too.
func (a *app) oneProject(ctx context.Context, guess bool) (*control.Installation, error) {
	if !a.namesProject() {
		a.files = compile.Find(machine.Environ())
	}
	in, err := a.installed()
	if err != nil {
		return nil, err
	}
	return in, in.ChooseProject(ctx, guess)
}

type (
	// sessionOperation is the body of a command on installed services.
	sessionOperation func(ctx context.Context, s *control.Session, args []string) (view.Result, error)
	// serviceAction is a method of [operate.Operator] that starts or stops services.
	serviceAction func(operate.Operator, context.Context, []backends.Ref) ([]operate.Change, error)
)

// inSession is [app.runs] for a command on installed services.
func (a *app) inSession(op sessionOperation) func(*cobra.Command, []string) error {
	return a.runs(func(ctx context.Context, args []string) (view.Result, error) {
		in, err := a.installed()
		if err != nil {
			return nil, err
		}
		if err := a.checkProjectFlag(in); err != nil {
			return nil, err
		}
		if owner := doctor.StateOwner(in.Machine); owner.Status == backends.Warn {
			a.warn(doctor.Sentence(owner))
		}
		s := in.Open(a.warnOf)
		defer s.Close()
		return op(ctx, s, args)
	})
}

// inLiveSession is [app.inSession] for a command that needs the scheduler.
func (a *app) inLiveSession(op sessionOperation) func(*cobra.Command, []string) error {
	return a.inSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
		if !s.Live() {
			return nil, problem.New(problem.Service, "nothing runs under --root, which has no scheduler").
				Remedy("Leave out --root, or run a service in the foreground with `svcplan try`.")
		}
		return op(ctx, s, args)
	})
}
