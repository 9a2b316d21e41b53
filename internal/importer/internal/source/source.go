// Package source is the files that are imported, and places in them.
//
// Start with [File]. A [Place] says where a diagnostic points.
package source

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/lang"
)

// File is a file to import.
type File struct {
	Path string // "-" for standard input
	Data []byte
	Text string // Data decoded; empty for a binary plist
}

// At returns the place of a line, or with 0 of the whole file.
func (f File) At(line int) Place { return Place{Path: f.Path, Line: line} }

// LineOf returns the place of the first line that contains text, or else of the
// whole file. It is a guess, for formats whose parsers keep no positions.
func (f File) LineOf(text string) Place {
	if before, _, found := strings.Cut(f.Text, text); found {
		return f.At(1 + strings.Count(before, "\n"))
	}
	return f.At(0)
}

// Stem is the file's name without its extension.
func (f File) Stem() string {
	if f.Path == "-" {
		return "imported"
	}
	return strings.TrimSuffix(filepath.Base(f.Path), filepath.Ext(f.Path))
}

// Place is a line of a file, or with Line 0 the whole of it.
type Place struct {
	Path string
	Line int
}

// Diagnostic returns a diagnostic that points at the place.
func (p Place) Diagnostic(severity lang.Severity, summary, detail string) lang.Diagnostic {
	return lang.Diagnostic{
		Severity: severity,
		Summary:  summary,
		Detail:   detail,
		File:     p.Path,
		Line:     p.Line,
		Column:   min(p.Line, 1),
	}
}

// IsBinaryPlist recognises the one kind of input that is not text.
func IsBinaryPlist(data []byte) bool { return bytes.HasPrefix(data, []byte("bplist0")) }

// IsLeftover recognises the names of hidden files, and of the backups of editors and package managers.
func IsLeftover(name string) bool {
	ext := strings.ToLower(filepath.Ext(name))
	isHidden := strings.HasPrefix(name, ".")
	byEditor := strings.HasPrefix(name, "#") || strings.HasSuffix(name, "~")
	isBackup := strings.HasPrefix(ext, ".dpkg-") ||
		slices.Contains([]string{".bak", ".orig", ".old", ".swp", ".rpmsave", ".rpmnew"}, ext)
	return isHidden || byEditor || isBackup
}
