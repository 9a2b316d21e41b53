package cli

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/change/revision"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/machine"
)

// planRevisions is plan --base for one host.
func (a *app) planRevisions(ctx context.Context, flags planFlags) (*view.Plan, error) {
	in, err := a.input()
	if err != nil {
		return nil, err
	}
	plans, warnings, err := a.compareRevisions(ctx, in, flags, hosts.NewReview)
	if err != nil {
		return nil, err
	}
	shown := plans[0].Plan
	shown.Base, shown.Host, shown.Warnings = flags.base, plans[0].Name, warnings
	return shown, nil
}

func (a *app) planAllHosts(ctx context.Context, flags planFlags) (view.Result, error) {
	in, err := a.inputForAllHosts()
	if err != nil {
		return nil, err
	}
	plans, warnings, err := a.compareRevisions(ctx, in, flags, hosts.NewReviewOfAll)
	if err != nil {
		return nil, err
	}
	shown := view.NewHosts(flags.base, plans, warnings, flags.diff)
	if flags.detailedExitCode && !shown.NoChange {
		a.exit = exitDifferences
	}
	if flags.format == "markdown" {
		return view.HostsMarkdown{Hosts: shown}, nil
	}
	return shown, nil
}

// inputForAllHosts is [app.input], once the flags are known to fit --all-hosts.
func (a *app) inputForAllHosts() (compile.Input, error) {
	if _, named := a.target.Facts["name"]; named {
		return compile.Input{}, usage("--all-hosts and --host name= exclude each other").Remedy("Leave one out.")
	}
	if a.target.Root != "" {
		return compile.Input{}, usage("--all-hosts and --root exclude each other").
			Remedy("A file tree is that of one machine. Leave one out.")
	}
	if err := a.target.CheckScope(); err != nil {
		return compile.Input{}, err
	}
	return a.input()
}

// compareRevisions returns the plan of each host of a review. It prints their warnings, and returns those too.
func (a *app) compareRevisions(
	ctx context.Context, in compile.Input, flags planFlags,
	newReview func(*revision.Versions, machine.Options) (*hosts.Review, error),
) (plans []view.HostPlan, warnings []string, err error) {
	versions, err := revision.Open(ctx, in, flags.base)
	if err != nil {
		return nil, nil, err
	}
	defer versions.Close()
	review, err := newReview(versions, a.target)
	if err != nil {
		return nil, nil, err
	}

	count, unread, now := len(review.Names()), a.unreadFiles(), time.Now()
	isBrief := flags.allHosts && !flags.diff && !a.json
	plans, known := make([]view.HostPlan, count), make([]selectable, count)
	notes, err := review.Run(ctx, func(c hosts.Comparison) ([]string, error) {
		known[c.Index] = flags.narrowToKnown(c.Is.Goal, c.Was.Goal.Services)
		unread.warn(c.Is.Goal, c.Was.Goal.Services)
		p, err := c.Plan()
		if err != nil {
			return nil, err
		}
		if isBrief {
			plans[c.Index] = view.NewBriefHostPlan(c, p, now)
		} else {
			plans[c.Index] = view.NewHostPlan(c, p, flags.diff, now)
		}
		return p.Warnings, nil
	})
	if err != nil {
		return nil, nil, err
	}
	if err := flags.check(known...); err != nil {
		return nil, nil, err
	}
	a.report(notes.Diagnostics)
	a.warnOfTZ()
	return plans, a.reportWarnings(append(unread.changedIn(versions), notes.Warnings...), notes.Diagnostics), nil
}

func (a *app) validateAllHosts(ctx context.Context) (view.Result, error) {
	in, err := a.inputForAllHosts()
	if err != nil {
		return nil, err
	}
	checked, warnings, err := hosts.Check(ctx, compile.Parse(in), a.target)
	if len(checked) == 0 || ctx.Err() != nil {
		return nil, err
	}
	a.report(warnings)
	return view.NewValidHosts(checked, warnings), err
}
