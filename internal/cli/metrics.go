package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/status"
)

func (a *app) metricsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "metrics",
		Short:   "Print the services' metrics for Prometheus",
		Long:    "To keep a file of them up to date for node_exporter, set settings.metrics_file.",
		Example: "  svcplan metrics | grep last_success",
		RunE: a.inSession(func(ctx context.Context, s *control.Session, _ []string) (view.Result, error) {
			services, err := s.Status(ctx)
			if err != nil {
				return nil, err
			}
			return view.Metrics{Services: status.Samples(services)}, nil
		}),
	}
}
