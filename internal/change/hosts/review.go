package hosts

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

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
	flags    machine.Options
	// all means that the hosts are those of the blocks, and not the one of the flags.
	all bool
}

// host is a machine as each version describes it. A side is nil if that version is not for it.
type host struct {
	name    string
	status  Status
	was, is *machine.Options
	// presumed means that the earlier version lists no hosts, and is only taken to have been for this one.
	presumed bool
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
			h.was, h.presumed = h.is, true
		default:
			h.status = Added
		}
	}
	return &Review{versions: v, hosts: []host{h}, flags: flags}, err
}

// NewReviewOfAll returns the review of every host that either version lists. A
// version without host blocks is for all of them.
func NewReviewOfAll(v *revision.Versions, flags machine.Options) (*Review, error) {
	var earlier lang.HostBlocks
	if v.Was != nil {
		earlier = v.Was.Hosts()
	}
	later := v.Is.Hosts()
	if len(later) == 0 {
		later = earlier
	}
	if len(later) == 0 {
		return nil, explainNoHosts(v.Is, flags)
	}
	describe := func(block lang.HostBlock) *machine.Options { return new(flags.Listed(machine.Facts(block.Host))) }
	r := &Review{versions: v, all: true}
	kept := map[string]bool{}
	for _, block := range later {
		h := host{name: block.Name, is: describe(block)}
		switch was, found := earlier.Find(block.Name); {
		case found:
			h.was, kept[was.Name] = describe(was), true
		case v.Was != nil && len(earlier) == 0:
			h.was, h.presumed = h.is, true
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
	var changes atomic.Bool
	work := func(i int) (lang.Diagnostics, error) {
		c, err := r.compare(i)
		if err != nil {
			return nil, err
		}
		unseen.add(c)
		changes.CompareAndSwap(false, !c.isSame())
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
	missed := unseen.warnings(names, r.all)
	if foundNothing := len(missed) == 0 && !changes.Load(); foundNothing && !r.all {
		missed = r.changesElsewhere(ctx)
	}
	notes.Warnings = slices.Concat(r.versions.Warnings, r.newNames(), missed, notes.Warnings)
	return notes, nil
}
