package view

import (
	"cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
)

// Drift is one way in which a machine departs from a manifest.
type Drift struct {
	Project string             `json:"project"`
	Service string             `json:"service"`
	Kind    backends.FaultKind `json:"kind"`
	Path    string             `json:"path"`
	Detail  string             `json:"detail"`
}

func newDrift(drift []plan.Drift) []Drift {
	shown := make([]Drift, len(drift))
	for i, d := range drift {
		shown[i] = Drift{d.Project, d.Service, d.Kind, d.Path, d.Detail}
	}
	return shown
}

func driftLines(p *Page, drift []Drift, withProject bool) {
	for _, d := range drift {
		name := cmp.Or(d.Service, d.Project)
		if withProject && d.Service != "" {
			name = d.Project + "/" + d.Service
		}
		p.Line(Magenta.Of("  ! "), Bold.Of(name), Plain.Of(": "+d.Detail), Dim.Ofs(" [%s]", d.Kind))
		p.Line(Dim.Of("      " + d.Path))
	}
}

// DriftReport is the result of the drift command.
type DriftReport struct {
	Drift    []Drift  `json:"drift"`
	Warnings []string `json:"warnings"`
	// Unapplied is nil unless the configuration was compared too.
	Unapplied []Unapplied `json:"unapplied,omitzero"`
	// Fixed is the drift that --fix found and repaired, and Backups what it replaced.
	Fixed   []Drift  `json:"fixed,omitempty"`
	Backups []string `json:"backups,omitempty"`

	unclaimed, lost []string
	triedFix        bool
	// unreachable means that no fix can be made before the scheduler is back.
	unreachable bool
}

// NewDriftReport prepares what was found for showing.
func NewDriftReport(found plan.DriftReport) *DriftReport {
	v := &DriftReport{Drift: newDrift(found.Drift), Warnings: []string{}}
	v.unclaimed, v.lost = found.Unclaimed, found.Lost
	if v.unreachable = found.Unreachable; v.unreachable {
		v.Warnings = append(v.Warnings,
			"The scheduler is not reachable, so only the files were compared, and jobs may not be running. "+
				"`svcplan doctor` says more.")
	}
	return v
}

// AfterFix makes v the result of --fix: drift that was in the report before the fix,
// and is no longer in v, counts as fixed.
func (v *DriftReport) AfterFix(before plan.DriftReport, backups []string) {
	v.triedFix, v.Backups = true, backups
	remaining := map[Drift]bool{}
	for _, d := range v.Drift {
		remaining[d] = true
	}
	for _, d := range newDrift(before.Drift) {
		if !remaining[d] {
			v.Fixed = append(v.Fixed, d)
		}
	}
}

// Text implements [Result]. When all is well it says nothing, so that cron mails only trouble.
func (v *DriftReport) Text(p *Page) {
	if len(v.Fixed) > 0 {
		p.Line(Bold.Of("Restored:"))
		driftLines(p, v.Fixed, true)
		backupLines(p, v.Backups)
	}
	if v.Unapplied != nil {
		v.briefLines(p)
		return
	}
	if len(v.Drift) == 0 {
		return
	}
	p.Line(Bold.Of("Drift since the last apply:"))
	driftLines(p, v.Drift, true)
	p.Line()
	onlyLost := len(v.Drift) == len(v.lost)
	if !v.triedFix && !v.unreachable && !onlyLost {
		p.Prose(Span{}, "`svcplan drift --fix` restores what was applied, and backs up what it replaces.")
	}
	for _, project := range v.lost {
		p.Prose(Span{}, "`svcplan apply` installs project "+project+" from its configuration.")
	}
	for _, project := range v.unclaimed {
		p.Prose(Span{}, "Project "+project+" has units but no manifest. If it was lost, `svcplan repair` rebuilds it; "+
			"to remove the units, run `svcplan destroy --all --project "+project+"`.")
	}
}

func backupLines(p *Page, backups []string) {
	for _, path := range backups {
		p.Linef("Backed up to %s", path)
	}
}
