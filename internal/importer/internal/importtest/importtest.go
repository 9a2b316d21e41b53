// Package importtest helps the tests of each format go through [importer.Import].
// Start with [Import].
package importtest

import (
	"testing"
	"testing/fstest"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/lang"
)

// Now is the time at which tests import.
var Now = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

// Import imports text as if from standard input. An empty format is guessed.
func Import(format, text string) (*importer.Result, error) {
	read := func(string) ([]byte, error) { return []byte(text), nil }
	return importer.Import(importer.Input{Paths: []string{"-"}, From: format, Now: Now, Read: read})
}

// Load compiles a result, and fails the test if it cannot.
func Load(t *testing.T, r *importer.Result) *compile.Project {
	t.Helper()
	p, err := compile.Load(compile.Input{
		Layers: []string{"a.hcl"},
		FS:     fstest.MapFS{"a.hcl": {Data: []byte(r.HCL)}},
		Dir:    ".",
		Host:   lang.Host{OS: "linux", Home: "/home/me"},
	})
	if err != nil {
		t.Fatalf("%v\n%s", err, r.HCL)
	}
	return p
}

// AddSeeds adds each file of a txtar archive to the seed corpus.
func AddSeeds(f *testing.F, path string) {
	f.Helper()
	archive, err := txtar.ParseFile(path)
	if err != nil {
		f.Fatal(err)
	}
	for _, file := range archive.Files {
		f.Add(string(file.Data))
	}
}

// Fuzz requires that whatever is imported is at least well-formed HCL. The prefix goes before each input.
func Fuzz(f *testing.F, format, prefix string) {
	f.Fuzz(func(t *testing.T, text string) {
		r, err := Import(format, prefix+text)
		if err != nil {
			return
		}
		if _, err := lang.Format("a.hcl", []byte(r.HCL)); err != nil {
			t.Errorf("%v\n%s", err, r.HCL)
		}
	})
}
