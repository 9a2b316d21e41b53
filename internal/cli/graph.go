package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/graph"
)

func (a *app) graphCommand() *cobra.Command {
	formats := []string{"tree", "mermaid", "dot"}
	var format string
	cmd := &cobra.Command{
		Use:   "graph [ID]",
		Short: "Show how services depend on each other",
		Long:  "Show how services depend on each other, or what one of them depends on.",
		Example: `  svcplan graph
  svcplan graph --format dot | dot -Tsvg > services.svg`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.configuredIDs(),
		RunE: a.runs(func(_ context.Context, args []string) (view.Result, error) {
			format = strings.ToLower(format)
			if !slices.Contains(formats, format) {
				return nil, usage("graph has no format %q", format).Remedy("Use tree, mermaid or dot.")
			}
			p, err := a.review()
			if err != nil {
				return nil, err
			}
			services, err := selectServices(p, args)
			if err != nil {
				return nil, err
			}
			g := graph.New(p.Services)
			if len(args) > 0 {
				g = g.From(services[0].ID)
			}
			return view.GraphOf(g, format), nil
		}),
	}
	cmd.Flags().StringVar(&format, "format", "tree", "the `FORMAT`: tree, mermaid or dot")
	completeFlag(cmd, "format", formats...)
	return cmd
}
