package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
)

func (a *app) operateCommands() []*cobra.Command {
	return []*cobra.Command{
		a.statusCommand(), a.listCommand(), a.timersCommand(), a.historyCommand(), a.logsCommand(),
		a.tryCommand(), a.triggerCommand(), a.emitCommand(), a.queueCommand(), a.cancelCommand(),
		a.pauseCommand(), a.resumeCommand(), a.disableGroupCommand(), a.enableGroupCommand(),
		a.startCommand(), a.stopCommand(), a.restartCommand(),
		a.heartbeatCommand(), a.metricsCommand(), a.runCommand(),
	}
}

// site is an installation, and the means to operate it.
type site struct {
	*installation
	operator operate.Operator
}

// onSite is [app.runs] for a command on installed services.
func (a *app) onSite(op func(ctx context.Context, s site, args []string) (view.Result, error)) func(*cobra.Command, []string) error {
	return a.runs(func(ctx context.Context, args []string) (view.Result, error) {
		in, err := a.installed()
		if err == nil {
			err = a.checkKnown(in)
		}
		if err != nil {
			return nil, err
		}
		q := queue.New(in.Disk(), in.Backend, a.warnOf)
		defer q.Close()
		return op(ctx, site{in, operate.Operator{Queue: q}}, args)
	})
}

// onLiveSite is [app.onSite] for a command that needs the scheduler.
func (a *app) onLiveSite(op func(ctx context.Context, s site, args []string) (view.Result, error)) func(*cobra.Command, []string) error {
	return a.onSite(func(ctx context.Context, s site, args []string) (view.Result, error) {
		if !s.Live() {
			return nil, problem.New(problem.Service, "nothing runs under --root, which has no scheduler").
				Remedy("Leave out --root, or run a service in the foreground with `svcplan try`.")
		}
		return op(ctx, s, args)
	})
}

// findAll resolves each of names to an installed service.
func (s site) findAll(names []string) (refs []backends.Ref, err error) {
	refs = make([]backends.Ref, len(names))
	for i, name := range names {
		if refs[i], err = s.find(name); err != nil {
			return nil, err
		}
	}
	return refs, nil
}

// findPast is [installation.find], and finds a removed service by its log too.
func (s site) findPast(name string) (backends.Ref, error) {
	ref, err := s.find(name)
	if err == nil {
		return ref, nil
	}
	refs := s.services()
	for _, project := range s.projects() {
		for _, id := range s.Disk().Project(project).LoggedIDs() {
			refs = append(refs, backends.Ref{Project: project, Service: id})
		}
	}
	if ref, failure := pick(name, refs); failure == nil {
		return ref, nil
	}
	return ref, err
}
