package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/lang"
)

var planFormats = []string{"text", "json", "markdown"}

type planFlags struct {
	selection
	base, out, format      string
	diff, detailedExitCode bool
	allHosts               bool
}

func (a *app) planCommand() *cobra.Command {
	var flags planFlags
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show what apply would change",
		Long: `Compares the configuration with what was applied and with what is really on the
machine. It changes nothing, runs none of your commands and reads no secret.

  + create   ~ update   - delete   ! repair

With --base it compares two versions of the configuration instead, and needs
neither the machine nor its scheduler. --all-hosts does that for every host
block, and shows each change once, with the hosts that get it.`,
		Example: `  svcplan plan
  svcplan plan --out reviewed.plan
  svcplan plan --base origin/main...HEAD --host name=web1
  svcplan plan --base origin/main...HEAD --all-hosts --format markdown`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) { return a.plan(ctx, flags) }),
	}
	a.selectionFlags(cmd, &flags.selection)
	cmd.Flags().StringVar(&flags.base, "base", "", "compare with `REV`: a path, a git revision, or A...B")
	cmd.Flags().BoolVar(&flags.allHosts, "all-hosts", false, "with --base, plan for every host block")
	cmd.Flags().StringVar(&flags.out, "out", "", "save the plan in `FILE`, for apply")
	cmd.Flags().StringVar(&flags.format, "format", "text", "the `FORMAT`: text, json or markdown")
	cmd.Flags().BoolVar(&flags.diff, "diff", false, "also show job files, and new and removed files whole")
	cmd.Flags().BoolVar(&flags.detailedExitCode, "detailed-exitcode", false, "exit with 2 if there are changes")
	completeFlag(cmd, "format", planFormats...)
	return cmd
}

func (a *app) plan(ctx context.Context, flags planFlags) (view.Result, error) {
	a.json = a.json || flags.format == "json"
	switch {
	case !slices.Contains(planFormats, flags.format):
		return nil, usage("there is no format %q", flags.format).Remedy("Use text, json or markdown.")
	case a.json && flags.format == "markdown":
		return nil, usage("--json and --format markdown exclude each other").Remedy("Leave one out.")
	case flags.allHosts && flags.base == "":
		return nil, usage("--all-hosts needs --base, since svcplan does not reach other machines").
			Remedy("Compare two versions, as in `svcplan plan --base HEAD --all-hosts`.")
	case flags.base != "" && flags.out != "":
		return nil, usage("a plan made with --base cannot be applied, so it cannot be saved").
			Remedy("Run `svcplan plan --out FILE` on the machine itself.")
	}
	if flags.allHosts {
		return a.planAllHosts(ctx, flags)
	}
	compare := a.planMachine
	if flags.base != "" {
		compare = a.planRevisions
	}
	shown, err := compare(ctx, flags)
	if err != nil {
		return nil, err
	}
	differs := !shown.NoChange || len(shown.Drift) > 0
	if flags.detailedExitCode && differs {
		a.exit = exitDifferences
	}
	if flags.format == "markdown" {
		return view.Markdown{Plan: shown}, nil
	}
	return shown, nil
}

func (a *app) planMachine(ctx context.Context, flags planFlags) (*view.Plan, error) {
	w, err := a.want()
	if err != nil {
		return nil, err
	}
	if err := a.narrowOnMachine(flags.selection, w); err != nil {
		return nil, err
	}
	p, err := plan.Make(ctx, w.machine, w.goal)
	if err != nil {
		return nil, err
	}
	if err := doctor.Advise(ctx, w.machine, p); err != nil {
		return nil, err
	}
	if flags.out != "" {
		if err := savePlan(flags.out, p, w); err != nil {
			return nil, err
		}
	}
	shown := view.NewPlan(p, w.machine, flags.diff, time.Now())
	shown.SavedTo = flags.out
	if flags.format == "markdown" { // which is read elsewhere
		shown.Host = w.machine.Facts.Name
	}
	a.reportPlan(shown, w.project.Warnings)
	return shown, nil
}

func savePlan(path string, p *plan.Plan, w *wanted) error {
	content, err := plan.Save(p, w.machine)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(path, content, 0o600); err != nil {
		return usage("cannot save the plan as %s: %w", path, err).
			Remedy("Give --out a file in a folder that you can write to.")
	}
	return nil
}

// reportPlan prints a plan's warnings, and adds to its data those of the
// configuration, which were printed as it loaded.
func (a *app) reportPlan(p *view.Plan, configuration lang.Diagnostics) {
	p.Warnings = a.reportWarnings(p.Warnings, configuration)
}

// reportWarnings prints warnings, and returns them with those of the configuration.
func (a *app) reportWarnings(warnings []string, configuration lang.Diagnostics) []string {
	for _, warning := range warnings {
		a.warn(warning)
		a.annotate(lang.Diagnostics{{Severity: lang.Warning, Summary: "svcplan", Detail: warning}})
	}
	for _, d := range configuration {
		warnings = append(warnings, d.String())
	}
	return view.List(warnings)
}
