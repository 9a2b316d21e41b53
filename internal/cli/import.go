package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

func (a *app) importCommand() *cobra.Command {
	var from string
	formats := strings.Join(importer.Formats(), ", ")
	cmd := &cobra.Command{
		Use:   "import PATH...",
		Short: "Convert existing jobs to HCL",
		Long: `Convert crontabs, systemd units, launchd plists, exported Windows tasks, zinit
files or svcplan's JSON to HCL, on standard output. A PATH is a file, a folder,
or - for standard input. Nothing on the machine changes.`,
		Example: `  crontab -l | svcplan import - > svcplan.hcl
  svcplan import ~/.config/systemd/user/backup.timer`,
		Args: cobra.MinimumNArgs(1),
		RunE: a.runs(func(_ context.Context, paths []string) (view.Result, error) {
			from = strings.ToLower(from)
			if from != "" && !slices.Contains(importer.Formats(), from) {
				return nil, usage("import has no format %q", from).
					Remedy(problem.DidYouMean(from, importer.Formats(), "Use one of "+formats+"."))
			}
			result, err := importer.Import(importer.Input{Paths: paths, Read: a.readInput, From: from, Now: time.Now()})
			if err != nil {
				return nil, err
			}
			result.Warnings = append(result.Warnings, remainingErrors(result.HCL)...)
			a.report(result.Warnings)
			view.TurnOff(a.errors(), result.TurnOff)
			return view.Imported{Result: result}, nil
		}),
	}
	cmd.Flags().StringVar(&from, "from", "", "the files' `FORMAT`, guessed if left out:\n"+formats)
	completeFlag(cmd, "from", importer.Formats()...)
	return cmd
}

// remainingErrors warns of what the originals' scheduler allowed and svcplan does
// not, such as a cycle.
func remainingErrors(hcl string) (warnings lang.Diagnostics) {
	const name = "imported.hcl"
	_, err := compile.Load(compile.Input{Layers: []string{name}, Overlay: map[string][]byte{name: []byte(hcl)}})
	faults, _ := errors.AsType[lang.Diagnostics](err)
	for _, d := range faults {
		if d.Severity == lang.Error {
			summary := fmt.Sprintf("Line %d of the result needs fixing: %s", d.Line, d.Summary)
			warnings = append(warnings, lang.Diagnostic{Severity: lang.Warning, Summary: summary, Detail: d.Detail})
		}
	}
	return warnings
}
