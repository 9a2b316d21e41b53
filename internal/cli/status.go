package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control/status"
)

func (a *app) statusCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "status [ID]",
		Short: "Show how the services are doing",
		Long: `Shows each service's state, its last and next run, and its recent outcomes from
oldest to newest: ✓ success, ~ degraded, ✗ failed, · skipped or cancelled.
With an id, it says why the service is in that state and what mends it.`,
		Example: `  svcplan status
  svcplan status backup
  svcplan status --check >/dev/null || echo "a job needs attention"`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.installedIDs(),
		RunE: a.onSite(func(ctx context.Context, s site, args []string) (view.Result, error) {
			services, err := a.readStatus(ctx, s, args)
			if err != nil {
				return nil, err
			}
			if check && slices.ContainsFunc(services, func(s *status.Service) bool { return s.Trouble || s.State == status.NotInstalled }) {
				a.exit = 1
			}
			return view.Status{Services: services, Now: time.Now(), Full: len(args) > 0}, nil
		}),
	}
	cmd.Flags().BoolVar(&check, "check", false, "exit with 1 if any is failing, paused or overdue")
	return cmd
}

func (a *app) listCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the installed services",
		Example: "  svcplan list --project home",
		RunE: a.onSite(func(ctx context.Context, s site, _ []string) (view.Result, error) {
			services, err := a.readStatus(ctx, s, nil)
			if err != nil {
				return nil, err
			}
			return view.Listing{Services: services}, nil
		}),
	}
}

// readStatus returns the status, drift included, of the service that args names, or of all.
func (a *app) readStatus(ctx context.Context, s site, args []string) ([]*status.Service, error) {
	refs, project := s.services(), s.project
	if len(args) > 0 {
		ref, err := s.find(args[0])
		if err != nil {
			if ref, failure := pick(args[0], a.notInstalled(refs)); failure == nil {
				return []*status.Service{status.Absent(ref)}, nil
			}
			return nil, err
		}
		refs, project = []backends.Ref{ref}, ref.Project
	}
	services, err := status.Read(s.operator.Queue, refs, time.Now())
	if err != nil {
		return nil, err
	}
	found, err := plan.FindDrift(ctx, s.Machine, project)
	if err != nil {
		a.warn("drift is not known: " + err.Error())
	}
	services = status.WithDrift(services, found, len(args) == 0)
	if len(args) == 0 && len(a.files) > 0 {
		for _, ref := range a.notInstalled(status.Refs(services)) {
			services = append(services, status.Absent(ref))
		}
	}
	return services, nil
}

// notInstalled returns the services of the configuration, if there is one, that are not among refs.
func (a *app) notInstalled(refs []backends.Ref) (absent []backends.Ref) {
	if p, err := a.loadQuietly(); err == nil {
		for _, s := range p.Services {
			if ref := (backends.Ref{Project: p.Name, Service: s.ID}); !slices.Contains(refs, ref) {
				absent = append(absent, ref)
			}
		}
	}
	return absent
}

func (a *app) timersCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "timers",
		Short:   "Show when each timer last fired, and when it will next",
		Example: "  svcplan timers",
		RunE: a.onSite(func(_ context.Context, s site, _ []string) (view.Result, error) {
			now := time.Now()
			timers, off, err := status.Timers(s.operator.Queue, s.services(), now)
			if err != nil {
				return nil, err
			}
			return view.Timers{Timers: timers, Off: off, Now: now}, nil
		}),
	}
}
