package hosts

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/lang"
)

// Comparison is what both versions want of one host. A version that is not for it has an empty goal.
type Comparison struct {
	// Index is the host's place in the review.
	Index   int
	Name    string
	Status  Status
	Was, Is *Wanted

	// unfit is why the earlier version cannot have been for this host.
	unfit error
}

func (r *Review) compare(i int) (c Comparison, err error) {
	h := r.hosts[i]
	c = Comparison{Index: i, Name: h.name, Status: h.status}
	if h.is != nil {
		if c.Is, err = Want(r.versions.Is, *h.is); err != nil {
			return c, err
		}
	}
	if h.was != nil {
		c.Was, err = Want(r.versions.Was, *h.was)
		switch {
		case err != nil && h.presumed: // as it may lack what the host's block now gives
			c.Was, c.Status, c.unfit = nil, Added, err
		case err != nil:
			return c, r.inBase(err)
		}
	}
	c.Is, c.Was = cmp.Or(c.Is, emptied(c.Was)), cmp.Or(c.Was, emptied(c.Is))
	return c, nil
}

// emptied returns w without its services.
func emptied(w *Wanted) *Wanted {
	if w == nil {
		return nil
	}
	return &Wanted{Machine: w.Machine, Goal: &plan.Goal{Project: w.Goal.Project, Others: plan.PruneOthers}}
}

func (r *Review) inBase(err error) error {
	if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
		for i := range diagnostics {
			diagnostics[i].Summary += " (in " + r.versions.Base + ")"
		}
	}
	return err
}

// Plan returns the way from one version to the other, with a warning of what no apply would remove.
func (c Comparison) Plan() (*plan.Plan, error) {
	p, err := plan.Between(c.Was.Goal, c.Is.Goal)
	if err != nil {
		return nil, err
	}
	for _, fault := range doctor.CheckBundles(c.Is.Machine, c.Is.Goal) {
		p.Warnings = append(p.Warnings, doctor.Sentence(fault))
	}
	if c.unfit != nil {
		reason, _, _ := strings.Cut(c.unfit.Error(), "\n")
		p.Warnings = append(p.Warnings, "The host is taken to be empty, since the base does not work for it: "+reason)
	}
	if len(c.Was.Goal.Services) == 0 {
		return p, nil
	}
	was, is := c.Was.Machine, c.Is.Machine
	var cause string
	switch {
	case c.Status == Removed:
		cause = "The host's block is gone, but that removes nothing from the machine"
	case was.Name != is.Name:
		cause = fmt.Sprintf("The scheduler changes from %s to %s", was.Name, is.Name)
	case was.Config.Scope != is.Config.Scope:
		cause = fmt.Sprintf("The scope changes from %s to %s, and apply works only in the new one",
			was.Config.Scope, is.Config.Scope)
	case was.Config.StateDir != is.Config.StateDir:
		cause = "The account or its home folder changes, and apply works only in the new one"
	default:
		return p, nil
	}
	p.Warnings = append(p.Warnings, fmt.Sprintf("%s. The old jobs stay installed and keep running until you run "+
		"`svcplan destroy --project %s --all --scope %s` there, as the account that applied them.",
		cause, c.Was.Goal.Project, was.Config.Scope))
	return p, nil
}
