// Package convert is what the formats write to: the configuration that is being
// built, and the diagnostics about it.
//
// Start with [Conversion]. A format calls [Conversion.NewService] for each job
// that it finds, and fills in the [Service]. What has no equivalent goes to
// [Service.Omit] or [Service.Differs], so that nothing is dropped in silence.
package convert

import (
	"errors"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
)

// Conversion is the state of one import, which all its files share. The zero
// value is ready for any use that reads no file.
type Conversion struct {
	// ReadFile returns the bytes of a file.
	ReadFile func(path string) ([]byte, error)
	// FormatGuessed means that the user did not name the files' format.
	FormatGuessed bool
	Now           time.Time

	// Config is the configuration file that is being written.
	Config           hcltext.Block
	Warnings, Errors lang.Diagnostics
	// TurnOff says how to stop each original.
	TurnOff []string
	// SystemScope and UserScope say which scopes the originals are known to be in.
	SystemScope, UserScope bool

	services []*Service
	ids      map[string]int // how often each was wanted
}

// Read reads and decodes a file. If the file is not text, Read records that
// error and returns nil for both results.
func (c *Conversion) Read(path string) (*source.File, error) {
	data, err := c.ReadFile(path)
	if err != nil {
		return nil, err
	}
	src := &source.File{Path: path, Data: data}
	if source.IsBinaryPlist(data) {
		return src, nil
	}
	text, err := textfile.Decode(data)
	if p, ok := errors.AsType[*textfile.Problem](err); ok {
		c.Fail(src.At(p.Line), p.Summary, p.Remedy)
		return nil, nil
	}
	if p := text.Warning; p != nil {
		c.Warn(src.At(p.Line), p.Summary, p.Remedy)
	}
	src.Text = text.Content
	return src, nil
}

// Warn records a warning.
func (c *Conversion) Warn(at source.Place, summary, detail string) {
	c.Warnings = append(c.Warnings, at.Diagnostic(lang.Warning, summary, detail))
}

// Fail records an error, which makes the whole import fail.
func (c *Conversion) Fail(at source.Place, summary, detail string) {
	const maxErrors = 20 // a file in some other format is wrong on every line
	if len(c.Errors) < maxErrors {
		c.Errors = append(c.Errors, at.Diagnostic(lang.Error, summary, detail))
	}
}

// NewService adds a service whose id is made from hint. Other originals refer to it by name.
func (c *Conversion) NewService(name, hint string) *Service {
	s := c.NewServiceWithID(c.UniqueID("", hint, "job"))
	s.name = name
	return s
}

// NewServiceWithID adds a service with exactly this id.
func (c *Conversion) NewServiceWithID(id string) *Service {
	s := &Service{Block: c.Config.Add("service", id), conv: c}
	c.services = append(c.services, s)
	return s
}

// UniqueID makes an id from hint that no other in its namespace has. The namespace of services is "".
func (c *Conversion) UniqueID(namespace, hint, fallback string) string {
	stem := schematree.ID(hint, fallback)
	id := stem
	for c.ids[namespace+id] > 0 {
		c.ids[namespace+stem]++
		id = fmt.Sprintf("%.*s-%d", schematree.MaxID-7, stem, c.ids[namespace+stem])
	}
	c.ReserveID(namespace, id)
	return id
}

// ReserveID keeps [Conversion.UniqueID] from returning id.
func (c *Conversion) ReserveID(namespace, id string) {
	if c.ids == nil {
		c.ids = map[string]int{}
	}
	c.ids[namespace+id] = 1
}

// Link writes the dependencies. Call it once every service has been added, and so has its id.
func (c *Conversion) Link() {
	ids := map[string]string{}
	for _, s := range c.services {
		ids[s.name] = s.Label
	}
	for _, s := range c.services {
		lists := map[string][]string{}
		for _, d := range s.dependencies {
			id, imported := ids[d.name]
			if !imported {
				what := fmt.Sprintf("%s %q", d.field, d.name)
				s.Omit(d.at, what, "That service is not among these. Import them together.")
				continue
			}
			lists[d.field] = append(lists[d.field], id)
			s.Set(d.field, hcltext.Strings(lists[d.field]))
		}
	}
}

// Reason is an error that says why something cannot be converted, as a sentence without its full stop.
type Reason string

func (r Reason) Error() string { return string(r) }
