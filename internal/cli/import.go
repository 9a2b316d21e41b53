package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schematree"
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
or - for standard input. Nothing on the machine changes.

The result names its project: after --project, or else after this folder.`,
		Example: `  crontab -l | svcplan import - > svcplan.hcl
  svcplan import ~/.config/systemd/user/backup.timer`,
		Args: cobra.MinimumNArgs(1),
		RunE: a.runs(func(_ context.Context, paths []string) (view.Result, error) {
			from = strings.ToLower(from)
			if from != "" && !slices.Contains(importer.Formats(), from) {
				return nil, usage("import has no format %q", from).
					Remedy(problem.DidYouMean(from, importer.Formats(), "Use one of "+formats+"."))
			}
			project, err := a.importedProject()
			if err != nil {
				return nil, err
			}
			result, err := importer.Import(importer.Input{
				Paths: paths, Read: a.readInput, From: from, Now: time.Now(), Project: project,
			})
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

// importedProject returns a name for what is imported, so that its jobs stay the same ones in
// any folder. It is "" for output that is appended to a configuration, which must not state two.
func (a *app) importedProject() (string, error) {
	if a.project != "" {
		return a.project, checkNewName(a.project)
	}
	if isAppended(a.stdout) {
		return "", nil
	}
	here, err := os.Getwd()
	if err == nil {
		here, err = filepath.EvalSymlinks(here)
	}
	if err != nil {
		return "", err
	}
	// The files of a folder must agree, and jobs that are installed must keep their name.
	if p, err := a.loadQuietly(); err == nil && p.Source == here && len(p.Services) > 0 {
		a.warn("The configuration in this folder is project " + p.Name + ", so the result joins that. " +
			"Apply them together, with `-f .`, or choose another name with --project.")
		return p.Name, nil
	}
	return schematree.ID(filepath.Base(here), "jobs"), nil
}

// isAppended reports whether out is a file that has content already.
func isAppended(out io.Writer) bool {
	file, isFile := out.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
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
