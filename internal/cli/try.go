package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/logs"
)

func (a *app) tryCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "try ID [-- ARGS]",
		Short: "Run a service from the configuration once, in the foreground",
		Long: `Runs the service with the PATH, environment, working folder, conditions, stages
and timeout that it would have when scheduled, not with those of your shell.
It installs and records nothing, and needs no scheduler. It refuses while the
installed service is running.`,
		Example:           "  svcplan try backup",
		Args:              idThenArgs,
		ValidArgsFunction: a.configuredIDs(),
	}
	cmd.RunE = a.runs(func(ctx context.Context, args []string) (view.Result, error) { return a.try(ctx, args, force) })
	cmd.Flags().BoolVar(&force, "force", false, "run it although the installed service is running")
	return cmd
}

func (a *app) try(ctx context.Context, args []string, force bool) (view.Result, error) {
	p, err := a.load()
	if err != nil {
		return nil, err
	}
	m, err := a.target.Resolve(p.Settings.Scope)
	if err != nil {
		return nil, err
	}
	if !m.Live() {
		return nil, usage("try runs the service on this machine").Remedy("Leave out --root, --backend and --host os.")
	}
	f, err := jobFile(p, m, args[0])
	if err != nil {
		return nil, err
	}
	if err := operate.CheckNotRunning(f); err != nil {
		if !force {
			return nil, err
		}
		a.warn("The installed " + f.Service.ID + " is running too.")
	}
	if fields := operate.NotTried(&f.Service); len(fields) > 0 {
		a.errors().Prose(view.Dim.Of("Left to an installed run: "), strings.Join(fields, ", "))
	}
	f, removeCopies, err := operate.WithTrialCopies(f)
	if err != nil {
		return nil, err
	}
	defer removeCopies()
	process.AdoptOrphans()
	show := a.liveLines()
	run := operate.Try(ctx, f, args[1:], m.Backend, func(lines []logs.Line) {
		for _, line := range lines {
			show(line)
		}
	})
	return view.OneRun{Run: run}, operate.TryError(f, run)
}

// jobFile compiles the job file of the named service.
func jobFile(p *compile.Project, m *machine.Machine, name string) (*job.File, error) {
	services, err := selectServices(p, []string{name})
	if err != nil {
		return nil, err
	}
	alone := *p
	alone.Services = services
	target := compile.Machine{Backend: m.Name, Scope: m.Config.Scope, StateDir: m.Config.StateDir, HomeOf: m.HomeOf}
	jobs, err := alone.Jobs(target)
	if err != nil {
		return nil, err
	}
	return job.FileOf(jobs[0]), nil
}
