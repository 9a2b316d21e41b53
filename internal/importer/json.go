package importer

import (
	"testing/fstest"

	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
)

// convertJSON rewrites a configuration in svcplan's other syntax.
func (im *importer) convertJSON(src source) {
	const name = "original.json"
	doc := lang.Read(lang.Input{Layers: []string{name}, FS: fstest.MapFS{name: {Data: []byte(src.text)}}, Dir: "."})
	if doc.Failed() {
		for _, d := range doc.Diagnostics() {
			d.File = src.path
			im.faults = append(im.faults, d)
		}
		return
	}
	for _, s := range doc.Files[0].Root.Get("services").All() {
		im.ids[s.Get("id").String()] = 1
	}
	im.file.AddJSON([]byte(src.text), schematree.Document(), nil)
	im.turnOff = append(im.turnOff, "Replace "+src.path+" with this, in the same folder. If another scheduler reads it, stop that.")
}
