package importer

import (
	"testing/fstest"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
)

// convertJSON rewrites a configuration in svcplan's other syntax.
func convertJSON(conv *convert.Conversion, src source.File) {
	const name = "original.json"
	text := []byte(src.Text)
	doc := lang.Read(lang.Input{Layers: []string{name}, FS: fstest.MapFS{name: {Data: text}}, Dir: "."})
	if len(doc.Files) > 0 && doc.Files[0].Root.Get("bundles") != nil {
		conv.Errors = append(conv.Errors, lang.Diagnostic{
			Severity: lang.Error, File: src.Path, Summary: "A file with bundles is not converted",
			Detail: `Use it as it is. Or import it without "bundles", and then write bundle("FILE") for each.`,
		})
		return
	}
	if doc.Failed() {
		for _, d := range doc.Diagnostics() {
			d.File = src.Path
			conv.Errors = append(conv.Errors, d)
		}
		return
	}
	for _, s := range doc.Files[0].Root.Get("services").All() {
		conv.ReserveID("", s.Get("id").String())
	}
	conv.Config.AddJSON(text, schematree.Document(), nil)
	conv.TurnOff = append(conv.TurnOff,
		"Replace "+src.Path+" with this, in the same folder. If another scheduler reads it, stop that.")
}
