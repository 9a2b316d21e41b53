package plan

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/internal/change/checkout"
	"github.com/svcplan/svcplan/internal/change/manifest"
)

// located returns the goal with the origin of its folder. A saved plan keeps that,
// since its checkout may be gone when it is applied.
func (g *Goal) located(ctx context.Context) *Goal {
	if g.Source == "" || !g.Origin.IsZero() {
		return g
	}
	located := *g
	located.Origin = checkout.OriginOf(ctx, g.Source)
	return &located
}

// relationOf says what the folder of a manifest is to that of the goal.
func (p *Plan) relationOf(ctx context.Context, m *manifest.Manifest) checkout.Relation {
	earlier := checkout.Folder{Path: m.Source, Origin: m.Origin}
	return checkout.Compare(ctx, earlier, checkout.Folder{Path: p.Goal.Source, Origin: p.Goal.Origin})
}

// follow lets the project go along with its configuration to another folder.
func (p *Plan) follow(ctx context.Context) {
	if !p.Moves() {
		return
	}
	switch p.relationOf(ctx, p.Applied) {
	case checkout.Same, checkout.Gone:
		p.follows = true
	case checkout.GoneOther:
		// The repository was renamed, or two of them share a name and CI keeps no checkouts.
		p.follows = !slices.ContainsFunc(p.Changes, func(c Change) bool { return c.Action == Delete })
		if p.follows {
			p.warn("Project %s was last applied from a clone of another repository, in %s. "+
				"If both are in use, give each a name of its own with `project = \"...\"`.",
				p.Goal.Project, p.Applied.Source)
		}
	case checkout.Unrelated:
	}
}

// Moves reports whether the plan takes the project from another configuration, which needs --adopt.
func (p *Plan) Moves() bool { return p.ChangesFolder() && !p.follows }

// ChangesFolder reports whether the project was last applied from another folder.
func (p *Plan) ChangesFolder() bool {
	from, to := p.Applied.Source, p.Goal.Source
	bothKnown := from != "" && to != ""
	return bothKnown && p.Applied.Installed() && from != to
}

// Home returns the folder that the project belongs to afterwards.
func (p *Plan) Home() checkout.Folder {
	// Where git gives no answer for once, what it said of the same folder still holds.
	unanswered := p.Goal.Source == p.Applied.Source && p.Goal.Origin.IsZero()
	if p.Goal.Source == "" || unanswered {
		return checkout.Folder{Path: p.Applied.Source, Origin: p.Applied.Origin}
	}
	return checkout.Folder{Path: p.Goal.Source, Origin: p.Goal.Origin}
}
