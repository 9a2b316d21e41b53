package view

import "github.com/svcplan/svcplan/internal/importer"

// Imported is the result of import.
type Imported struct{ *importer.Result }

// Text implements [Result].
func (i Imported) Text(p *Page) { p.Raw([]byte(i.HCL)) }

// TurnOff says how to stop the originals of imported jobs.
func TurnOff(p *Page, steps []string) {
	p.Linef("When you apply this, turn the originals off, or each job will run twice:")
	for _, step := range steps {
		p.Prose(Plain.Of("  "), step)
	}
}
