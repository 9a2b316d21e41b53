package adhoc

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
)

// Removed is a service that was removed.
type Removed struct {
	Name string `json:"name"`
	// Path is the file that kept it and was deleted, or null.
	Path     *string  `json:"path"`
	Warnings []string `json:"warnings"`
}

// InUseError is the refusal to remove a service that others name.
type InUseError struct {
	ID string
	By []string
}

func (e *InUseError) Error() string { return e.ID + " is needed by " + strings.Join(e.By, ", ") }

// Remove stops and uninstalls services, and deletes the files that Add wrote for them.
func (p *Project) Remove(ctx context.Context, ids []string) ([]Removed, error) {
	applied, err := p.applied()
	if err != nil {
		return nil, err
	}
	installed := p.installed(applied)
	for _, id := range ids {
		if err := p.checkRemovable(id, ids, installed); err != nil {
			return nil, err
		}
	}
	goal := plan.Removal(p.Name, ids)
	goal.Reason = manifest.ReasonRemove
	if _, err := p.Applier.Apply(ctx, goal, apply.Unreviewed); err != nil {
		return nil, err
	}

	var removed []Removed
	for _, id := range ids {
		r := Removed{Name: id, Warnings: []string{}}
		switch path := p.writtenByAdd(applied.Source, id); {
		case applied.Service(id).IsEphemeral():
		case path == "":
			const format = "If the configuration in %s still has %s, the next apply installs it again."
			r.Warnings = append(r.Warnings, fmt.Sprintf(format, applied.Source, id))
		default:
			if err := os.Remove(path); err != nil {
				r.Warnings = append(r.Warnings, fmt.Sprintf("The next apply installs %s again: %v.", id, err))
			} else {
				r.Path = &path
			}
		}
		removed = append(removed, r)
	}
	return removed, nil
}

func (p *Project) checkRemovable(id string, toRemove []string, installed []manifest.Service) error {
	if manifest.Find(installed, id) == nil {
		return refusal("service %q %w in project %s", id, ErrNotFound, p.Name).Remedy("`svcplan list` shows what is.")
	}
	var users []string
	for _, other := range installed {
		namesItInAFile := !other.IsEphemeral() && slices.Contains(other.Index.Conflicts, id)
		usesIt := slices.Contains(other.Needs, id) || namesItInAFile
		if usesIt && !slices.Contains(toRemove, other.ID()) {
			users = append(users, other.ID())
		}
	}
	if users == nil {
		return nil
	}
	return refusal("%w", &InUseError{id, users}).
		Remedy("Remove them together: `svcplan remove " + id + " " + strings.Join(users, " ") + "`.")
}
