package view

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/lang"
)

// Hosts is the result of plan --all-hosts.
type Hosts struct {
	Project  string     `json:"project"`
	Base     string     `json:"base"`
	NoChange bool       `json:"no_change"`
	Hosts    []HostPlan `json:"hosts"`
	Warnings []string   `json:"warnings"`

	// whole means that files are shown, and that every host is named.
	whole bool
}

// HostPlan is the plan of one host.
type HostPlan struct {
	Name   string       `json:"name"`
	Status hosts.Status `json:"status,omitempty"`
	*Plan

	home string
}

// NewHostPlan is [NewPlan] for one host of a review.
func NewHostPlan(c hosts.Comparison, p *plan.Plan, whole bool, now time.Time) HostPlan {
	m := c.Is.Machine
	return HostPlan{Name: c.Name, Status: c.Status, Plan: NewPlan(p, m, whole, now), home: m.Config.Home}
}

// NewBriefHostPlan is [NewHostPlan] with only those files that nothing else explains.
// Units differ with every system, and would keep hosts from being shown together.
func NewBriefHostPlan(c hosts.Comparison, p *plan.Plan, now time.Time) HostPlan {
	bare := *p
	bare.Changes = slices.Clone(p.Changes)
	for i := range bare.Changes {
		bare.Changes[i].Files = nil
	}
	h := NewHostPlan(c, &bare, false, now)
	for i, change := range h.Changes {
		if change.Action == plan.Update && len(change.Fields)+len(change.Bundled) == 0 {
			h.Changes[i] = newChange(*p.Change(change.Service), c.Is.Machine, false, now)
		}
	}
	return h
}

// NewHosts gathers the plans of all hosts.
func NewHosts(base string, plans []HostPlan, warnings []string, whole bool) *Hosts {
	v := &Hosts{Project: plans[0].Project, Base: base, Hosts: plans, Warnings: warnings, whole: whole}
	v.NoChange = len(v.names(HostPlan.changes)) == 0
	return v
}

func (h HostPlan) changes() bool { return !h.NoChange }

func (v *Hosts) names(matches func(HostPlan) bool) (names []string) {
	for _, h := range v.Hosts {
		if matches(h) {
			names = append(names, h.Name)
		}
	}
	return names
}

// list names hosts, but not so many that the changes drown in them.
func (v *Hosts) list(names []string) string {
	const most = 50
	if v.whole {
		return hosts.Names(names, len(names))
	}
	return hosts.Names(names, most)
}

func (v *Hosts) heading() string { return Count(len(v.Hosts), "host") + ", compared with " + v.Base }

// howMany counts the hosts of a section.
func (v *Hosts) howMany(s section) string {
	if len(s.hosts) == len(v.Hosts) && len(v.Hosts) > 1 {
		return "all " + Count(len(s.hosts), "host")
	}
	return Count(len(s.hosts), "host")
}

// roll is a list of hosts that have something in common besides a change.
type roll struct {
	label string
	names []string
}

func (v *Hosts) rolls() []roll {
	withStatus := func(status hosts.Status) []string {
		return v.names(func(h HostPlan) bool { return h.Status == status })
	}
	return slices.DeleteFunc([]roll{
		{"Newly listed, and taken to be empty", withStatus(hosts.Added)},
		{"No longer listed", withStatus(hosts.Removed)},
		{"No changes on", v.names(func(h HostPlan) bool { return h.NoChange })},
	}, func(r roll) bool { return len(r.names) == 0 })
}

// summaryLine counts each service once for each host.
func (v *Hosts) summaryLine() string {
	if v.NoChange {
		return "No changes. " + Count(len(v.Hosts), "host") + " up to date."
	}
	var sum Summary
	for _, h := range v.Hosts {
		sum.Create += h.Summary.Create
		sum.Update += h.Summary.Update
		sum.Delete += h.Summary.Delete
	}
	return fmt.Sprintf("Plan: %d to create, %d to update, %d to delete, on %d of %s.",
		sum.Create, sum.Update, sum.Delete, len(v.names(HostPlan.changes)), Count(len(v.Hosts), "host"))
}

// Text implements [Result].
func (v *Hosts) Text(p *Page) {
	p.Line(Plain.Of("Project "), Bold.Of(v.Project), Plain.Of(" ("+v.heading()+")"))
	p.Line()
	for _, s := range v.sections() {
		for _, line := range wrap("On "+v.howMany(s)+": "+v.list(s.hosts), p.Width) {
			p.Line(Bold.Of(line))
		}
		p.Line()
		for _, c := range s.changes {
			c.text(p)
		}
	}
	for _, r := range v.rolls() {
		p.Prose(Span{}, r.label+": "+v.list(r.names))
	}
	if len(v.rolls()) > 0 {
		p.Line()
	}
	p.Line(Bold.Of(v.summaryLine()))
}

// ValidHosts is the result of validate --all-hosts.
type ValidHosts struct {
	Valid    bool             `json:"valid"`
	Project  string           `json:"project"`
	Hosts    []ValidHost      `json:"hosts"`
	Warnings lang.Diagnostics `json:"warnings"`
}

// ValidHost says whether the configuration is valid for one host.
type ValidHost struct {
	Name     string `json:"name"`
	Valid    bool   `json:"valid"`
	Services int    `json:"services"`
}

// NewValidHosts gathers what was found of each host.
func NewValidHosts(checked []hosts.Checked, warnings lang.Diagnostics) ValidHosts {
	v := ValidHosts{Valid: true, Warnings: List(warnings)}
	for _, c := range checked {
		v.Valid, v.Project = v.Valid && c.Valid, cmp.Or(v.Project, c.Project)
		v.Hosts = append(v.Hosts, ValidHost{c.Name, c.Valid, c.Services})
	}
	return v
}

// Text implements [Result]. The errors, if there are any, say all.
func (v ValidHosts) Text(p *Page) {
	if !v.Valid {
		return
	}
	byServices := func(a, b ValidHost) int { return a.Services - b.Services }
	fewest, most := slices.MinFunc(v.Hosts, byServices).Services, slices.MaxFunc(v.Hosts, byServices).Services
	services := Count(most, "service")
	if fewest < most {
		services = fmt.Sprintf("%d to %d services", fewest, most)
	}
	p.Line(Green.Of("The configuration is valid: "),
		Plain.Ofs("%s with %s, in project %s.", Count(len(v.Hosts), "host"), services, v.Project))
}
