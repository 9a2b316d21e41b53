// Package lang reads HCL and JSON into one document that remembers where each
// value came from.
//
// Start with [Read]. It evaluates what only HCL has (variables, locals,
// for_each and functions), brings every value to its one canonical form, and
// checks each file against the schema. What the values mean together is left to
// package compile, which most programs should use instead.
package lang

import (
	"cmp"
	"io/fs"
	"slices"
)

// Host holds the facts that HCL sees as host.os, host.arch and so on. OS and
// Arch are named as in GOOS and GOARCH.
type Host struct {
	OS, Arch string
	// Name is the host name.
	Name string
	// User is the account that svcplan runs as, and Home its home folder.
	User, Home string
}

// Input says what to read.
type Input struct {
	// Layers are files or folders, from weakest to strongest.
	Layers []string
	// Vars sets variables by name, as --var does. It overrides VarFiles.
	Vars map[string]string
	// VarFiles are files that set variables, from weakest to strongest. They override Environ.
	VarFiles []string
	// Environ holds NAME=VALUE entries. Those that start with SVCPLAN_VAR_ set variables,
	// and override the host's block.
	Environ []string
	// IgnoreUndeclared lets Vars and VarFiles name variables that are not declared, as Environ may.
	IgnoreUndeclared bool
	// Host is the machine that the configuration is evaluated for.
	Host Host
	// FS, if set, stands for the folder Dir, and no layer outside it is read.
	FS  fs.FS
	Dir string
	// Overlay holds the content of files by path. A layer that it names is read
	// from it, and need not exist.
	Overlay map[string][]byte
}

// Document is a configuration as it was written.
type Document struct {
	// Dir is the canonical folder of the first layer.
	Dir string
	// Files are in layer order. There are none if any could not be parsed.
	Files []File
	// Instances lists the ids that each service with for_each stands for.
	Instances map[string][]string

	findings []finding
	seen     map[finding]bool
	errors   int
	// serviceBlocks are counted before any is parsed.
	serviceBlocks int

	bundled
}

// File is one file of a [Document].
type File struct {
	// Layer is the index of the file's layer.
	Layer int
	// Root is an object in the JSON form.
	Root *Value
	// Overrides are the override blocks, as services.
	Overrides []*Value
}

// Read reads a configuration. What is wrong with it is in the document's
// diagnostics, and each value at fault is [Invalid].
func Read(in Input) *Document { return Parse(in).Evaluate(in.Host) }

// finding is a diagnostic whose line and column are yet to be counted.
type finding struct {
	at              Place
	severity        Severity
	summary, detail string
}

// Report records a diagnostic. Repeats are dropped, so a fault in defaults is
// reported once and not for every service.
func (d *Document) Report(severity Severity, at Place, summary, detail string) {
	key := finding{at: at, summary: summary}
	if d.seen[key] || d.Full() {
		return
	}
	if d.seen == nil {
		d.seen = map[finding]bool{}
	}
	d.seen[key] = true
	if severity == Error {
		d.errors++
	} else if len(d.findings) >= maxErrors {
		return
	}
	d.findings = append(d.findings, finding{at, severity, summary, detail})
}

func (d *Document) fail(at Place, summary, detail string) { d.Report(Error, at, summary, detail) }

// Failed reports whether there is an error.
func (d *Document) Failed() bool { return d.errors > 0 }

// Full reports whether there are so many errors that no more are recorded.
func (d *Document) Full() bool { return d.errors >= maxErrors }

// Diagnostics returns what was reported, in file order.
func (d *Document) Diagnostics() Diagnostics {
	slices.SortStableFunc(d.findings, func(a, b finding) int {
		return cmp.Or(cmp.Compare(a.at.order(), b.at.order()), cmp.Compare(a.at.start, b.at.start))
	})
	var all Diagnostics
	for _, f := range d.findings {
		all = append(all, f.at.Locate(Diagnostic{Severity: f.severity, Summary: f.summary, Detail: f.detail}))
	}
	if d.Full() {
		all = append(all, Diagnostic{
			Severity: Error,
			Summary:  "Too many errors",
			Detail:   "Fix those above to see any others.",
		})
	}
	return all
}
