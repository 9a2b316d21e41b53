package view

import (
	"fmt"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/manifest"
)

const dryRunNote = "This was a dry run: nothing was changed."

// Applied is a plan that was carried out. Its text leaves out the plan, which was shown before.
type Applied struct {
	*Plan
	DryRun     bool     `json:"dry_run"`
	Generation int      `json:"generation"`
	Backups    []string `json:"backups"`
}

// NewApplied adds an apply's outcome to its plan.
func NewApplied(p *Plan, outcome *apply.Outcome) *Applied {
	return &Applied{Plan: p, Generation: outcome.Generation, Backups: List(outcome.Backups)}
}

// Text implements [Result].
func (v *Applied) Text(p *Page) {
	if v.DryRun {
		p.Linef(dryRunNote)
		return
	}
	if v.NoChange {
		return
	}
	backupLines(p, v.Backups)
	s := v.Summary
	done := fmt.Sprintf("%d created, %d updated, %d deleted", s.Create, s.Update, s.Delete)
	if s.Repair > 0 {
		done += fmt.Sprintf(", %d repaired", s.Repair)
	}
	p.Line(Green.Of("Applied: "), Plain.Ofs("%s. This is generation %d.", done, v.Generation))
}

// Destroyed is the result of destroy, which may span projects.
type Destroyed struct {
	NoChange bool       `json:"no_change"`
	DryRun   bool       `json:"dry_run"`
	Changes  []Change   `json:"changes"`
	Projects []*Applied `json:"projects"`
}

// NewDestroyed gathers the applies that a destroy made.
func NewDestroyed(projects []*Applied, dryRun bool) *Destroyed {
	v := &Destroyed{DryRun: dryRun, Changes: []Change{}, Projects: List(projects)}
	for _, project := range projects {
		v.Changes = append(v.Changes, project.Changes...)
	}
	v.NoChange = len(v.Changes) == 0
	return v
}

// Text implements [Result].
func (v *Destroyed) Text(p *Page) {
	if v.NoChange {
		p.Linef("There is nothing to destroy.")
		return
	}
	if v.DryRun {
		p.Linef(dryRunNote)
		return
	}
	for _, project := range v.Projects {
		backupLines(p, project.Backups)
	}
	p.Line(Green.Of("Destroyed: "), Plain.Ofs("%s. History and logs are kept.", Count(len(v.Changes), "service")))
}

// Generations lists earlier applies, newest first.
type Generations struct {
	Generations []Generation `json:"generations"`
}

// Generation is one earlier apply.
type Generation struct {
	Project   string    `json:"project"`
	Number    int       `json:"number"`
	Current   bool      `json:"current"`
	AppliedAt time.Time `json:"applied_at"`
	Services  int       `json:"services"`
	Note      string    `json:"note"`
}

// NewGeneration summarises a stored generation.
func NewGeneration(m *manifest.Manifest, current bool) Generation {
	return Generation{
		Project:   m.Project,
		Number:    m.Generation,
		Current:   current,
		AppliedAt: m.AppliedAt.Truncate(time.Second),
		Services:  max(0, len(m.Services)-1), // not counting the queue unit
		Note:      m.Note,
	}
}

// Text implements [Result].
func (v Generations) Text(p *Page) {
	if len(v.Generations) == 0 {
		p.Linef("Nothing has been applied yet.")
		return
	}
	var rows [][]Span
	for _, g := range v.Generations {
		number := Plain.Of(strconv.Itoa(g.Number))
		if g.Current {
			number = Bold.Of(number.Text + " *")
		}
		rows = append(rows, []Span{
			Plain.Of(g.Project),
			number,
			Plain.Of(g.AppliedAt.Local().Format("2006-01-02 15:04")),
			Plain.Of(strconv.Itoa(g.Services)),
			Plain.Of(g.Note),
		})
	}
	p.Table([]string{"PROJECT", "N", "APPLIED", "SERVICES", "BY"}, rows)
}

// Rendered lists the files that render wrote.
type Rendered struct {
	Files    []string `json:"files"`
	Warnings []string `json:"warnings"`
}

// Text implements [Result].
func (v Rendered) Text(p *Page) {
	for _, path := range v.Files {
		p.Linef("%s", path)
	}
}
