package cli

import (
	"context"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/schema"
)

func (a *app) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of a configuration",
		Long: `Print the JSON Schema of a configuration. Name the saved file under "$schema" in
a JSON configuration, and editors will complete and explain its fields.`,
		Example: "  svcplan schema > svcplan.schema.json",
		RunE: a.runs(func(context.Context, []string) (view.Result, error) {
			return view.Schema{Schema: json.RawMessage(schema.JSON())}, nil
		}),
	}
}
