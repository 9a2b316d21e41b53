package view

import (
	"cmp"
	"fmt"
	"strings"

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

// Change is what happens to one service.
type Change struct {
	Service  string      `json:"service"`
	Action   plan.Action `json:"action"`
	Schedule string      `json:"schedule"`
	// Daemon is "start", "stop" or "restart", if a daemon's process is affected.
	Daemon string       `json:"daemon,omitempty"`
	Fields []plan.Field `json:"fields"`
	// Rotated names the secrets that get a new value.
	Rotated []string `json:"rotated,omitempty"`
	Files   []File   `json:"files"`

	keepsRunning bool
}

// File is what happens to one path.
type File struct {
	Path   string      `json:"path"`
	Action plan.Action `json:"action"`
	// Backup means that what is there now was not applied, and is kept.
	Backup bool   `json:"backup,omitempty"`
	Diff   string `json:"diff,omitempty"`

	isLink bool
	// short is the path with ~ for the home folder.
	short string
}

// NewPlan prepares p for showing. With whole, files that come or go are given
// whole, as diffs.
func NewPlan(p *plan.Plan, m *machine.Machine, whole bool) *Plan {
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
	if p.Moves() {
		v.AdoptsFrom = p.Applied.Source
	}
	for _, s := range p.Services {
		if !s.IsQueueUnit() && p.Change(s.ID()) == nil {
			v.Summary.Unchanged++
		}
	}
	for _, c := range p.Shown() {
		v.Changes = append(v.Changes, newChange(c, m, whole))
	}
	return v
}

func newChange(c plan.Change, m *machine.Machine, whole bool) Change {
	v := Change{Service: c.Service, Action: c.Action, Rotated: c.Rotated, Files: []File{}}
	v.Schedule, v.Fields = c.Describe()
	v.Fields = List(v.Fields)
	switch running := c.Was.State.Running; {
	case c.Start && c.Stop && running:
		v.Daemon = "restart"
	case c.Start:
		v.Daemon = "start"
	case c.Stop && running:
		v.Daemon = "stop"
	default:
		v.keepsRunning = running && c.Was.Unit.KeepAlive
	}
	for _, f := range c.Files {
		v.Files = append(v.Files, newFile(f, m.Config.Home, whole))
	}
	return v
}

func newFile(f plan.FileChange, home string, whole bool) File {
	file := File{Path: f.Path, Action: plan.Update, Backup: f.NeedsBackup(), short: f.Path}
	file.isLink = cmp.Or(f.New, f.Old).Link != ""
	if rest, ok := strings.CutPrefix(f.Path, home); ok && strings.IndexAny(rest, `/\`) == 0 {
		file.short = "~" + rest
	}
	switch {
	case f.Old == nil:
		file.Action = plan.Create
	case f.New == nil:
		file.Action = plan.Delete
	}
	// Of a file that is missing, show what the configuration changes.
	from := cmp.Or(f.Old, f.Applied)
	rewritten := from != nil && f.New != nil
	wantsDiff := whole || file.Backup || rewritten
	if wantsDiff && !file.isLink {
		file.Diff = unified(f.Path, from, f.New)
	}
	return file
}

// heading says what the plan is about.
func (v *Plan) heading() string {
	heading := fmt.Sprintf("%s, %s scope", v.Backend, v.Scope)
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

// title names the service, and explains the ids that are svcplan's own.
func (c Change) title() string {
	switch c.Service {
	case plan.ProjectFiles:
		return "svcplan's own files"
	case backends.QueueKeeper:
		return c.Service + " (picks up queued runs, and looks for trouble)"
	}
	return c.Service
}

// effect says what happens to the service, as the rest of a sentence that starts with its name.
func (c Change) effect() string {
	text := "will be " + pastTense(string(c.Action))
	switch {
	case c.Daemon == "stop":
		return "will be stopped and " + pastTense(string(c.Action))
	case c.Daemon != "":
		text += " and " + pastTense(c.Daemon)
	case c.keepsRunning:
		text += ", with no restart"
	}
	return text
}

func pastTense(verb string) string { return strings.TrimSuffix(verb, "e") + "ed" }
