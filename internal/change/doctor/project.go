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
func examineProject(ctx context.Context, m *machine.Machine, project string, mend func(context.Context, string) error) ([]manifest.Service, []backends.Finding) {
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
	f := backends.Finding{
		Name: name, Status: backends.Fail, Message: fmt.Sprintf("project %s: %s: %s", project, first.Path, first.Detail),
		Action: "See `svcplan drift`. `svcplan drift --fix` restores what was applied, and backs up what it replaces.",
	}
	if len(p.Drift) > 1 {
		f.Message += fmt.Sprintf(" (and %d more)", len(p.Drift)-1)
	}
	if mend != nil && !p.NoChange() && !slices.ContainsFunc(p.Changes, loses) {
		if err := mend(ctx, project); err != nil {
			f = failure(name, err)
		} else {
			f.Status, f.Action = Fixed, ""
		}
	}
	return p.Services, []backends.Finding{f}
}

// loses reports whether a change would undo an edit or end a process.
func loses(c plan.Change) bool {
	return c.Stop && c.Was.State.Running || c.Action == plan.Delete && c.Before == nil || c.Was.State.Edited != nil ||
		slices.ContainsFunc(c.Files, plan.FileChange.NeedsBackup)
}
