package bundle

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

func mustRead(t *testing.T, fsys fstest.MapFS, name string) *Bundle {
	t.Helper()
	b, err := Read(fsys, name)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestEachDifferenceGivesAnotherHash(t *testing.T) {
	seen := map[string]string{}
	for name, fsys := range map[string]fstest.MapFS{
		"plain":            {"d/a": {Data: []byte("xy")}},
		"other content":    {"d/a": {Data: []byte("xz")}},
		"other name":       {"d/b": {Data: []byte("xy")}},
		"deeper":           {"d/a/a": {Data: []byte("xy")}},
		"an empty file":    {"d/a": {Data: []byte("xy")}, "d/b": {}},
		"split otherwise":  {"d/a": {Data: []byte("x")}, "d/b": {Data: []byte("y")}},
		"a file, no more":  {"d": {Data: []byte("xy")}},
		"a last line feed": {"d/a": {Data: []byte("xy\n")}},
	} {
		hash := mustRead(t, fsys, "d").Hash()
		if other, taken := seen[hash]; taken || !IsHash(hash) {
			t.Errorf("%s has the hash %q, as has %q", name, hash, other)
		}
		seen[hash] = name
	}
}

// An upgrade must not move a copy, or fail to read an original.
func TestHashAndOriginalAreStable(t *testing.T) {
	const stored = `{"format":1,"name":"bin/a.sh",` +
		`"files":[{"path":"a.sh","executable":true,"content":"IyEvYmluL3NoCg=="}]}` + "\n"
	b := mustRead(t, fstest.MapFS{"bin/a.sh": {Data: []byte("#!/bin/sh\n"), Mode: 0o700}}, "bin/a.sh")
	if got := b.Hash(); got != "479eebdc727d1613a1ac2e751b7dc38e" {
		t.Errorf("the hash is %s", got)
	}
	if got := string(b.Encode()); got != stored {
		t.Errorf("it is stored as %s", got)
	}
	if Decode([]byte(stored), b.Hash()) == nil {
		t.Error("the original was not taken")
	}
	if Decode([]byte(strings.Replace(stored, "true", "false", 1)), b.Hash()) != nil {
		t.Error("an altered original was taken")
	}
}

func TestTooManyFilesAreRefused(t *testing.T) {
	fsys := fstest.MapFS{}
	for i := range maxFiles/2 + 1 {
		fsys[fmt.Sprint("a/", i)], fsys[fmt.Sprint("b/", i)] = &fstest.MapFile{}, &fstest.MapFile{}
	}
	set := Set{}
	for range 2 {
		if err := set.Add(mustRead(t, fsys, "a")); err != nil {
			t.Fatal(err)
		}
	}
	_, alone := Read(fsys, ".")
	for _, err := range []error{alone, set.Add(mustRead(t, fsys, "b"))} {
		if err == nil || !strings.Contains(err.Error(), "over 2000 files") {
			t.Errorf("got %v", err)
		}
	}
}

func TestPlacingKeepsText(t *testing.T) {
	const name = "R&D's é ${x}"
	b := mustRead(t, fstest.MapFS{"lib/" + name + "/run": {}}, "lib/"+name)
	unused := mustRead(t, fstest.MapFS{"other": {}}, "other")
	for _, c := range []struct {
		os       ospath.OS
		dir, sep string
	}{{ospath.Linux, `/home/a "<b>"\`, "/"}, {ospath.Windows, `C:\Users\Ada L`, `\`}} {
		written := []string{"sh '" + b.StandIn() + "' \u2028", c.os.Join(b.StandIn(), "run")}
		placed, copies, err := Place(written, Set{b.Hash(): b, unused.Hash(): unused}, c.os, c.dir)
		path := strings.Join([]string{c.dir, b.Hash(), name}, c.sep)
		want := []string{"sh '" + path + "' \u2028", path + c.sep + "run"}
		if err != nil || !slices.Equal(placed, want) {
			t.Fatalf("got %q, %v; want %q", placed, err, want)
		}
		if len(copies) != 1 || copies[0].Path(c.os) != path {
			t.Fatalf("the copies are %v", copies)
		}
		if inner, _ := copies[0].Inner(c.os, placed[1]); b.File(inner) == nil {
			t.Errorf("%s is not found in the bundle, as %s", placed[1], inner)
		}
		if back, _ := Unplace(placed, copies); back[1] != `${bundle("lib/`+name+`")}`+c.sep+"run" {
			t.Errorf("it reads as %q", back[1])
		}
	}
}

func TestWindowsRefusesANameThatItCannotHave(t *testing.T) {
	b := mustRead(t, fstest.MapFS{`d/..\..\x`: {}}, "d")
	if _, _, err := Place(b.StandIn(), Set{b.Hash(): b}, ospath.Windows, `C:\s`); err == nil {
		t.Error("it was placed")
	}
}
