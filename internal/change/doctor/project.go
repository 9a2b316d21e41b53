package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
)

// examineProject compares a project with its manifest, and returns its services.
func examineProject(
	ctx context.Context, m *machine.Machine, project string, repair func(context.Context, string) error,
) ([]manifest.Service, []backends.Finding) {
	const name = "drift"
	p, err := plan.Make(ctx, m, plan.Restore(project))
	switch {
	case err != nil:
		return nil, []backends.Finding{failure("manifest", err)}
	case len(p.Drift) == 0 && !p.Applied.Installed():
		return nil, nil
	case len(p.Drift) == 0:
		return p.Services, []backends.Finding{pass(name, "project %s is as it was applied", project)}
	}

	first := p.Drift[0]
	f := fail(name, fmt.Sprintf("project %s: %s: %s", project, first.Path, first.Detail),
		"See `svcplan drift`. `svcplan drift --fix` restores what was applied, and backs up what it replaces.")
	if len(p.Drift) > 1 {
		f.Message += fmt.Sprintf(" (and %d more)", len(p.Drift)-1)
	}
	if repair != nil && isSafeRepair(p) {
		if err := repair(ctx, project); err != nil {
			f = failure(name, err)
		} else {
			f.Status, f.Action = Fixed, ""
		}
	}
	return p.Services, []backends.Finding{f}
}

// isSafeRepair reports whether the plan does something, and loses nothing by it.
func isSafeRepair(p *plan.Plan) bool {
	return !p.NoChange() && !slices.ContainsFunc(p.Changes, isDestructive)
}

// isDestructive reports whether a change would undo an edit or end a process.
func isDestructive(c plan.Change) bool {
	endsProcess := c.Stop && c.Was.State.Running
	deletesOrphan := c.Action == plan.Delete && c.Before == nil
	undoesEdit := c.Was.State.Edited != nil || slices.ContainsFunc(c.Files, plan.FileChange.NeedsBackup)
	return endsProcess || deletesOrphan || undoesEdit
}
