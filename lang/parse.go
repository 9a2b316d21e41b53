package lang

import (
	"errors"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/internal/host/textfile"
)

// parse decodes and parses a file. It returns nil after a syntax error.
func (d *Document) parse(src *source, data []byte) *parsedFile {
	text, err := textfile.Decode(data)
	if p, ok := errors.AsType[*textfile.Problem](err); ok {
		src.text = strings.ToValidUTF8(strings.ReplaceAll(string(data), "\x00", ""), "?")
		d.fail(src.atLine(p.Line), p.Summary, p.Remedy)
		return nil
	}
	src.text = text.Content
	src.isHCL = !isJSON(src.name, text.Content)
	if src.isHCL {
		src.text = escapeNFC(src.text)
	}
	if p := text.Warning; p != nil {
		d.Report(Warning, src.atLine(p.Line), p.Summary, p.Remedy)
	}

	if d.Full() {
		return nil
	}
	if rejected := d.rejectOtherSyntax(src); rejected {
		return nil
	}

	f := &parsedFile{source: src, saved: text}
	if src.isHCL {
		before := d.errors
		d.parseHCL(f)
		if d.errors != before {
			return nil
		}
		return f
	}
	f.json = d.parseJSON(src)
	if f.json == nil {
		return nil
	}
	return f
}

func isJSON(name, text string) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".json":
		return true
	case ".hcl":
		return false
	}
	return strings.HasPrefix(strings.TrimSpace(text), "{")
}

// parseHCL parses the pieces of a file in parallel. That is faster than one
// pass, and the lexer holds all the tokens of what it is given.
func (d *Document) parseHCL(f *parsedFile) {
	cuts, ok := d.scan(f.source)
	if !ok {
		return
	}
	type piece struct {
		file  *hcl.File
		diags hcl.Diagnostics
	}
	pieces := make([]piece, len(cuts)-1)
	var group errgroup.Group
	group.SetLimit(min(4, runtime.GOMAXPROCS(0)))
	for i := range pieces {
		group.Go(func() error {
			line, _ := f.lineOf(cuts[i])
			start := hcl.Pos{Line: line, Column: 1, Byte: cuts[i]}
			pieces[i].file, pieces[i].diags = hclsyntax.ParseConfig([]byte(f.text[cuts[i]:cuts[i+1]]), f.name, start)
			return nil
		})
	}
	_ = group.Wait() // failures are in the diagnostics

	for _, p := range pieces {
		d.reportSyntax(f.source, p.diags)
		body := p.file.Body.(*hclsyntax.Body)
		f.attributes = append(f.attributes, attributesOf(body)...)
		f.blocks = append(f.blocks, body.Blocks...)
	}
}

// attributesOf returns a body's attributes in the order of the file.
func attributesOf(body *hclsyntax.Body) []*hclsyntax.Attribute {
	return slices.SortedFunc(maps.Values(body.Attributes), func(a, b *hclsyntax.Attribute) int {
		return a.SrcRange.Start.Byte - b.SrcRange.Start.Byte
	})
}

// reportSyntax reports the first of the parser's errors on each line.
func (d *Document) reportSyntax(src *source, diags hcl.Diagnostics) {
	reported := map[int]bool{}
	for _, diag := range diags {
		if diag.Subject == nil {
			d.fail(src.whole(), diag.Summary, diag.Detail)
		} else if line := diag.Subject.Start.Line; !reported[line] {
			reported[line] = true
			summary, detail := explainSyntax(diag)
			d.fail(src.in(*diag.Subject), summary, detail)
		}
	}
}
