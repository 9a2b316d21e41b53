package view

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/change/doctor"
)

// Examination is the result of doctor.
type Examination struct {
	Checks  []backends.Finding `json:"checks"`
	Overall backends.Status    `json:"overall"`
}

// Text implements [Result].
func (v Examination) Text(p *Page) {
	styles := map[backends.Status]Style{
		backends.Pass: Green,
		backends.Warn: Yellow,
		backends.Fail: Red,
		doctor.Fixed:  Cyan,
	}
	counts := map[backends.Status]int{}
	for _, check := range v.Checks {
		counts[check.Status]++
		p.Prose(styles[check.Status].Ofs("%-6s", check.Status), check.Name+": "+check.Message)
		if check.Status == backends.Warn || check.Status == backends.Fail {
			p.Prose(Dim.Of("      -> "), check.Action)
		}
	}
	p.Line()
	warnings, failures := Count(counts[backends.Warn], "warning"), Count(counts[backends.Fail], "failure")
	p.Line(styles[v.Overall].Ofs("%d passed, %d fixed, %s, %s.",
		counts[backends.Pass], counts[doctor.Fixed], warnings, failures))
}

// Repairs is the result of repair.
type Repairs struct {
	Repairs []apply.Repaired `json:"repairs"`
}

// Text implements [Result].
func (v Repairs) Text(p *Page) {
	if len(v.Repairs) == 0 {
		p.Linef("Nothing needs repair. For edited or stopped units, see `svcplan drift`.")
	}
	for _, repaired := range v.Repairs {
		p.Line(Bold.Of(repaired.Path))
		p.Prose(Plain.Of("  "), repaired.Detail)
		if repaired.KeptAs != "" {
			p.Linef("  the bad file is kept as %s", repaired.KeptAs)
		}
	}
}
