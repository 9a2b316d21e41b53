package view

import (
	"encoding/json"

	"github.com/svcplan/svcplan/lang"
)

// Valid is the result of validate.
type Valid struct {
	Valid    bool             `json:"valid"`
	Project  string           `json:"project"`
	Services int              `json:"services"`
	Warnings lang.Diagnostics `json:"warnings"`
}

// Text implements [Result].
func (v Valid) Text(p *Page) {
	services := Count(v.Services, "service")
	p.Line(Green.Of("The configuration is valid: "), Plain.Ofs("%s in project %s.", services, v.Project))
}

// Started is the result of init.
type Started struct {
	Path    string `json:"path"`
	Project string `json:"project"`
}

// Text implements [Result].
func (s Started) Text(p *Page) {
	flag := ""
	if s.Path != "svcplan.hcl" {
		flag = " -f " + s.Path
	}
	p.Prose(Span{}, "Wrote "+s.Path+". Edit it, then run `svcplan plan"+flag+"`.")
}

// Formatted is the result of fmt.
type Formatted struct {
	Changed []string `json:"changed"`
	// Output is standard input, formatted.
	Output *string `json:"output,omitempty"`
}

// Text implements [Result].
func (f *Formatted) Text(p *Page) {
	if f.Output != nil {
		p.Raw([]byte(*f.Output))
		return
	}
	for _, path := range f.Changed {
		p.Line(Plain.Of(path))
	}
}

// Schema is the result of schema.
type Schema struct {
	Schema json.RawMessage `json:"schema"`
}

// Text implements [Result].
func (s Schema) Text(p *Page) { p.Raw(s.Schema) }
