package view

import (
	"fmt"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
)

// Plan is a plan as it is shown.
type Plan struct {
	Project  string         `json:"project"`
	Backend  string         `json:"backend"`
	Scope    backends.Scope `json:"scope"`
	NoChange bool           `json:"no_change"`
	Summary  Summary        `json:"summary"`
	Changes  []Change       `json:"changes"`
	Drift    []Drift        `json:"drift"`
	Warnings []string       `json:"warnings"`
	// AdoptsFrom is where the project was applied from, if that is another place.
	AdoptsFrom string `json:"adopts_from,omitempty"`
	// Base is what the configuration was compared with, if not with the machine.
	Base string `json:"base,omitempty"`
	// Host names the machine, in a plan that may be read on another.
	Host string `json:"host,omitempty"`
	// SavedTo is the file that holds the plan.
	SavedTo string `json:"saved_to,omitempty"`

	root string
}

// Summary counts services by what happens to them.
type Summary struct {
	Create    int `json:"create"`
	Update    int `json:"update"`
	Delete    int `json:"delete"`
	Repair    int `json:"repair"`
	Unchanged int `json:"unchanged"`
}

// NewPlan prepares p for showing. With whole, job files are shown too, and files
// that come or go are given whole, as diffs. Due times are those after now.
func NewPlan(p *plan.Plan, m *machine.Machine, whole bool, now time.Time) *Plan {
	v := &Plan{
		Project:  p.Goal.Project,
		Backend:  m.Name,
		Scope:    m.Config.Scope,
		NoChange: p.NoChange(),
		root:     m.Root,
		Summary: Summary{
			Create: p.Count(plan.Create),
			Update: p.Count(plan.Update),
			Delete: p.Count(plan.Delete),
			Repair: p.Count(plan.Repair),
		},
		Changes:  []Change{},
		Drift:    newDrift(p.Drift),
		Warnings: List(p.Warnings),
	}
	if p.Moves() || p.ChangesFolder() && !p.NoChange() {
		v.AdoptsFrom = p.Applied.Source
	}
	for _, s := range p.Services {
		if !s.IsQueueUnit() && p.Change(s.ID()) == nil {
			v.Summary.Unchanged++
		}
	}
	for _, c := range p.Shown() {
		v.Changes = append(v.Changes, newChange(c, m, whole, now))
	}
	return v
}

// heading says what the plan is about.
func (v *Plan) heading() string {
	heading := fmt.Sprintf("%s, %s scope", v.Backend, v.Scope)
	if v.Host != "" {
		heading = "host " + v.Host + ", " + heading
	}
	switch {
	case v.Base != "":
		heading += ", compared with " + v.Base
	case v.root != "":
		heading += ", under " + v.root
	}
	return heading
}

// summaryLine counts the changes in one sentence.
func (v *Plan) summaryLine() string {
	s := v.Summary
	if v.NoChange {
		return "No changes. " + Count(s.Unchanged, "service") + " up to date."
	}
	text := fmt.Sprintf("Plan: %d to create, %d to update, %d to delete", s.Create, s.Update, s.Delete)
	if s.Repair > 0 {
		text += fmt.Sprintf(", %d to repair", s.Repair)
	}
	if s.Unchanged > 0 {
		text += fmt.Sprintf("; %d unchanged", s.Unchanged)
	}
	return text + "."
}
