package cli

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/lang"
)

// transaction holds the options of a command that changes a project.
type transaction struct {
	apply.Options
	yes, dryRun, diff bool
	// fingerprint is that of a plan which was reviewed earlier.
	fingerprint string
	// warnings are those of the configuration.
	warnings lang.Diagnostics
	// stored means that the goal was made earlier, so that its times may have passed since.
	stored bool
}

func (t *transaction) flags(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&t.yes, "yes", "y", false, "do not ask; needed without a terminal")
	cmd.Flags().BoolVar(&t.dryRun, "dry-run", false, "make every check, and change nothing")
	lockTimeoutFlag(cmd, &t.Options)
}

func (t *transaction) installFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&t.Adopt, "adopt", false, "take over a moved project, or files of another's")
	cmd.Flags().BoolVar(&t.AllowMissing, "allow-missing", false, "install jobs that lack a program or cannot start")
	cmd.Flags().BoolVar(&t.diff, "diff", false, "also show job files, and new and removed files whole")
}

func lockTimeoutFlag(cmd *cobra.Command, options *apply.Options) {
	cmd.Flags().Func("lock-timeout", "wait up to `TIME` for another apply, such as 5m", func(text string) (err error) {
		options.LockTimeout, err = schedule.ParseDuration(text)
		return err
	})
}

// applier returns an applier that reports on stderr. Call done before printing anything else.
func (a *app) applier(m *machine.Machine, options apply.Options) (applier *apply.Applier, done func()) {
	surviveBrokenPipe()
	a.neverBlock() // scheduled runs wait for the applier's lock
	canRedraw := isTerminal(a.stderr) && os.Getenv("CI") == "" && os.Getenv("TERM") != "dumb"
	progress := view.NewProgress(a.errors(), canRedraw && !a.verbose)
	applier = apply.New(m, options)
	applier.Progress = progress.Step
	applier.Warn = func(text string) {
		progress.Clear()
		a.warn(text)
	}
	return applier, progress.Clear
}

// runTransaction shows the plan for a goal, asks if it has to, and applies it.
func (a *app) runTransaction(
	ctx context.Context, t transaction, m *machine.Machine, goal *plan.Goal,
) (*view.Applied, error) {
	if err := control.CheckReadable(m); err != nil {
		return nil, err
	}
	applier, done := a.applier(m, t.Options)
	defer done()

	var shown *view.Plan
	review := func(p *plan.Plan) error {
		if t.fingerprint != "" {
			if err := p.Matches(t.fingerprint); err != nil {
				return err
			}
		}
		if shown == nil {
			done()
			shown = view.NewPlan(p, m, t.diff, time.Now())
			if t.stored {
				shown.Warnings = append(shown.Warnings, p.PastTimes(time.Now().In(cmp.Or(m.Config.Zone, time.UTC)))...)
			}
			if !a.json {
				shown.Text(a.output())
			}
			a.reportPlan(shown, t.warnings)
		}
		return nil
	}

	if t.dryRun || !t.yes {
		if err := a.settleFirst(ctx, t, m, goal.Project); err != nil {
			return nil, err
		}
		// Without the lock, since scheduled runs wait for it and a person may walk away.
		p, err := applier.Preview(ctx, goal, review)
		if err != nil {
			return nil, err
		}
		if t.dryRun {
			return &view.Applied{Plan: shown, DryRun: true, Generation: p.Applied.Generation, Backups: []string{}}, nil
		}
		if !p.NoChange() {
			if err := a.confirm(ctx, shown); err != nil {
				return nil, err
			}
		}
		t.fingerprint = p.Fingerprint()
	}
	outcome, err := applier.Apply(ctx, goal, review)
	if err != nil {
		return nil, err
	}
	return view.NewApplied(shown, outcome), nil
}

// settleFirst settles an interrupted apply before anything is read for the next one,
// which would else change what was read. If no apply can follow, it changes nothing.
func (a *app) settleFirst(ctx context.Context, t transaction, m *machine.Machine, project string) error {
	mayApply := t.yes || a.canAsk()
	if t.dryRun || !mayApply {
		return nil
	}
	applier, done := a.applier(m, t.Options)
	defer done()
	_, err := applier.Settle(ctx, project)
	return err
}
