package hosts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/change/revision"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
)

// Status says whether the list of hosts gains or loses one.
type Status string

// The statuses. That of a host which both versions list is empty.
const (
	Added   Status = "added"
	Removed Status = "removed"
)

// Review compares two versions of a configuration, host by host.
type Review struct {
	versions *revision.Versions
	hosts    []host
	// all means that the hosts are those of the blocks, and not the one of the flags.
	all bool
}

// host is a machine as each version describes it. A side is nil if that version is not for it.
type host struct {
	name    string
	status  Status
	was, is *machine.Options
}

// Comparison is what both versions want of one host. A version that is not for it has an empty goal.
type Comparison struct {
	// Index is the host's place in the review.
	Index   int
	Name    string
	Status  Status
	Was, Is *Wanted
}

// NewReview returns the review of the one machine that the flags describe.
func NewReview(v *revision.Versions, flags machine.Options) (*Review, error) {
	flags.Elsewhere = true
	facts, err := flags.Host("")
	block, listed := v.Is.Hosts().Find(facts.Name)
	h := host{name: cmp.Or(block.Name, facts.Name), is: new(Target(v.Is, flags, true))}
	if v.Was != nil {
		_, wasListed := v.Was.Hosts().Find(facts.Name)
		switch {
		case wasListed || !listed:
			h.was = new(Target(v.Was, flags, true))
		case len(v.Was.Hosts()) == 0:
			h.was = h.is
		default:
			h.status = Added
		}
	}
	return &Review{versions: v, hosts: []host{h}}, err
}

// NewReviewOfAll returns the review of every host that either version lists. An
// earlier version without host blocks was for all of them.
func NewReviewOfAll(v *revision.Versions, flags machine.Options) (*Review, error) {
	var earlier lang.HostBlocks
	if v.Was != nil {
		earlier = v.Was.Hosts()
	}
	if err := requireHosts(v.Is, flags); err != nil {
		return nil, err
	}
	describe := func(block lang.HostBlock) *machine.Options { return new(flags.Listed(machine.Facts(block.Host))) }
	r := &Review{versions: v, all: true}
	kept := map[string]bool{}
	for _, block := range v.Is.Hosts() {
		h := host{name: block.Name, is: describe(block)}
		switch was, found := earlier.Find(block.Name); {
		case found:
			h.was, kept[was.Name] = describe(was), true
		case v.Was != nil && len(earlier) == 0:
			h.was = h.is
		default:
			h.status = Added
		}
		r.hosts = append(r.hosts, h)
	}
	for _, block := range earlier {
		if !kept[block.Name] {
			r.hosts = append(r.hosts, host{name: block.Name, status: Removed, was: describe(block)})
		}
	}
	return r, nil
}

// Names lists the hosts of the review.
func (r *Review) Names() []string {
	names := make([]string, len(r.hosts))
	for i, h := range r.hosts {
		names[i] = h.name
	}
	return names
}

// Notes are what a review has to say besides the changes.
type Notes struct {
	// Diagnostics are the configuration's warnings, and Warnings those of the plans.
	Diagnostics lang.Diagnostics
	Warnings    []string
}

// Run compares the versions for each host, and hands that to use, for several hosts at once.
// Use returns the warnings of its plan.
func (r *Review) Run(ctx context.Context, use func(Comparison) ([]string, error)) (notes Notes, err error) {
	names, warnings := r.Names(), make([][]string, len(r.hosts))
	unseen := newUnseen(r.versions)
	work := func(i int) (lang.Diagnostics, error) {
		c, err := r.compare(i)
		if err != nil {
			return nil, err
		}
		unseen.add(c)
		if warnings[i], err = use(c); err != nil || c.Status == Removed {
			return nil, err
		}
		return c.Is.Project.Warnings, nil
	}
	if r.all {
		notes.Diagnostics, err = each(ctx, names, work)
		notes.Warnings = mergeWarnings(names, warnings)
	} else {
		notes.Diagnostics, err = work(0)
		notes.Warnings = warnings[0]
	}
	if err != nil {
		return Notes{}, err
	}
	notes.Warnings = slices.Concat(r.versions.Warnings, unseen.warnings(names, r.all), notes.Warnings)
	return notes, nil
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
		if c.Was, err = Want(r.versions.Was, *h.was); err != nil {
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
	if err != nil || len(c.Was.Goal.Services) == 0 {
		return p, err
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
