package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/status"
)

func (a *app) statusCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "status [ID]",
		Short: "Show how the services are doing",
		Long: `Shows each service's state, its last and next run, and its recent outcomes from
oldest to newest: ✓ success, ~ degraded, ✗ failed, · skipped or cancelled.
With an id, it says why the service is in that state and what repairs it.`,
		Example: `  svcplan status
  svcplan status backup
  svcplan status --check >/dev/null || echo "a job needs attention"`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.installedIDs(),
		RunE: a.inSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
			services, err := a.status(ctx, s, args)
			if err != nil {
				return nil, err
			}
			// On a machine that was wiped, only the configuration at hand still says what should run.
			mayBeWiped := len(services) == 0 && len(s.Disk().ProjectNames()) == 0
			if check && mayBeWiped {
				services = append(services, absent(a.notInstalled(nil))...)
			}
			if check && slices.ContainsFunc(services, failsCheck) {
				a.exit = 1
			}
			return view.Status{Services: services, Now: time.Now(), Full: len(args) > 0}, nil
		}),
	}
	cmd.Flags().BoolVar(&check, "check", false, "exit with 1 if any is in trouble")
	return cmd
}

func (a *app) listCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the installed services",
		Example: "  svcplan list --project home",
		RunE: a.inSession(func(ctx context.Context, s *control.Session, _ []string) (view.Result, error) {
			services, err := a.statusOfAll(ctx, s)
			if err != nil {
				return nil, err
			}
			s.AddInstallDates(services)
			return view.Listing{Services: services}, nil
		}),
	}
}

// statusOfAll returns the status of every installed service, and of those that -f has besides.
func (a *app) statusOfAll(ctx context.Context, s *control.Session) ([]*status.Service, error) {
	services, err := s.Status(ctx)
	if err != nil || len(a.files) == 0 {
		return services, err
	}
	return append(services, absent(a.notInstalled(status.Refs(services)))...), nil
}

func absent(refs []backends.Ref) (services []*status.Service) {
	for _, ref := range refs {
		services = append(services, status.Absent(ref))
	}
	return services
}

// statusOfOne returns the status of a service that is installed, or else in the configuration.
func (a *app) statusOfOne(ctx context.Context, s *control.Session, name string) (*status.Service, error) {
	ref, err := s.Find(name)
	if err == nil {
		return s.StatusOf(ctx, ref)
	}
	if ref, failure := control.Pick(name, a.notInstalled(s.Services())); failure == nil {
		return status.Absent(ref), nil
	}
	return nil, err
}

func (a *app) status(ctx context.Context, s *control.Session, args []string) ([]*status.Service, error) {
	if len(args) == 0 {
		return a.statusOfAll(ctx, s)
	}
	service, err := a.statusOfOne(ctx, s, args[0])
	return []*status.Service{service}, err
}

func failsCheck(s *status.Service) bool { return s.Trouble || s.State == status.NotInstalled }

// notInstalled returns the services of the configuration, if there is one, that are not among refs.
func (a *app) notInstalled(refs []backends.Ref) (missing []backends.Ref) {
	if p, err := a.loadQuietly(); err == nil {
		for _, s := range p.Services {
			if ref := (backends.Ref{Project: p.Name, Service: s.ID}); !slices.Contains(refs, ref) {
				missing = append(missing, ref)
			}
		}
	}
	return missing
}

func (a *app) timersCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "timers",
		Short:   "Show when each timer last fired, and when it will next",
		Example: "  svcplan timers",
		RunE: a.inSession(func(ctx context.Context, s *control.Session, _ []string) (view.Result, error) {
			services, err := s.Status(ctx)
			if err != nil {
				return nil, err
			}
			now := time.Now()
			timers, off, err := status.Timers(s.Operator.Queue, services, now)
			if err != nil {
				return nil, err
			}
			return view.Timers{Timers: timers, Off: off, Now: now}, nil
		}),
	}
}
