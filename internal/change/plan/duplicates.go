package plan

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/checkout"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/machine"
)

// warnOfOtherNames looks for the same configuration installed under another name,
// where its jobs would go on running unseen.
func (p *Plan) warnOfOtherNames(ctx context.Context, m *machine.Machine) {
	for _, name := range m.Disk().ProjectNames() {
		if name == p.Goal.Project {
			continue
		}
		// Trouble with another project's manifest is for its own plan to report.
		other, err := manifest.Read(m.Disk().Project(name).Manifest())
		if err != nil || !other.Installed() || other.Source == "" {
			continue
		}
		destroy := fmt.Sprintf("`svcplan destroy --project %s --all`", name)
		switch {
		case p.isEarlierCopy(ctx, other):
			advice := ""
			if isNamedAfter(p.Goal.Project, p.Goal.Source) {
				advice = ` Then set project = "..." in the configuration, or each new folder makes another copy.`
			}
			p.warn("This configuration is still installed as project %s, from %s, so its jobs would run twice. "+
				"Remove those with %s.%s", name, other.Source, destroy, advice)
		case p.isRenamed(ctx, other):
			p.warn("Project %s was applied from %s too, and its jobs are still installed. "+
				"If %s is its new name, remove them with %s.", name, other.Source, p.Goal.Project, destroy)
		}
	}
}

// isEarlierCopy reports whether other is this configuration, named after another checkout or release of it.
// Copies that were each given a name, such as staging and production, are meant to run side by side.
func (p *Plan) isEarlierCopy(ctx context.Context, other *manifest.Manifest) bool {
	if !isNamedAfter(other.Project, other.Source) || !p.sharesServiceWith(other) {
		return false
	}
	return p.relationOf(ctx, other) == checkout.Same || p.repeatsJobOf(other)
}

// isRenamed reports whether other looks like this project under a former name:
// it came from this folder, or from one that is gone and had the same services.
func (p *Plan) isRenamed(ctx context.Context, other *manifest.Manifest) bool {
	if other.Source == p.Goal.Source {
		// One folder may hold several projects; those are mentioned only once.
		return p.sharesServiceWith(other) || !p.Applied.Installed()
	}
	if !p.sharesServiceWith(other) || atomicfile.Exists(other.Source) {
		return false
	}
	return p.relationOf(ctx, other) != checkout.GoneOther
}

func (p *Plan) sharesServiceWith(other *manifest.Manifest) bool {
	return slices.ContainsFunc(other.Services, func(s manifest.Service) bool {
		return !s.IsQueueUnit() && manifest.Find(p.Services, s.ID()) != nil
	})
}

// repeatsJobOf reports whether a service of other has the id and the commands of one of the plan's.
func (p *Plan) repeatsJobOf(other *manifest.Manifest) bool {
	commands := func(s *manifest.Service) []byte {
		service := &asWritten(s).Service
		text, _ := json.Marshal([]any{service.Execution, service.Stages}) // they have been encoded before
		return text
	}
	return slices.ContainsFunc(other.Services, func(theirs manifest.Service) bool {
		ours := manifest.Find(p.Services, theirs.ID())
		return ours != nil && !ours.IsQueueUnit() && bytes.Equal(commands(ours), commands(&theirs))
	})
}

// isNamedAfter reports whether the name is that which a configuration in the folder gets if it states none.
func isNamedAfter(project, folder string) bool {
	sum := sha256.Sum256([]byte(folder))
	return strings.HasSuffix(project, fmt.Sprintf("-%x", sum[:6]))
}

// warnOfOtherScopes looks for the project where it was before its scope changed.
func (p *Plan) warnOfOtherScopes(ctx context.Context, m *machine.Machine) {
	isDuplicate := func(u backends.Unit) bool {
		// Tasks are listed from the state folder, which SVCPLAN_STATE_DIR gives to both scopes.
		return u.Project == p.Goal.Project && fileAt(p.Applied.Service(u.Service).Files(), u.Files[0].Path) == nil
	}
	for _, other := range m.OtherScopes(p.Goal.Source) {
		units, _ := other.Backend.List(ctx) // best effort: the other scope may not be readable
		if !slices.ContainsFunc(units, isDuplicate) {
			continue
		}
		who := "root or an administrator"
		if other.Config.Scope == backends.User {
			who = other.Config.User
		}
		p.warn("Project %s is also installed in %s scope, so its jobs would run twice. "+
			"Remove those, as %s, with `svcplan destroy --project %[1]s --all --scope %[2]s`.",
			p.Goal.Project, other.Config.Scope, who)
	}
}
