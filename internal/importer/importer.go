// Package importer converts other schedulers' definitions to HCL.
//
// Start with [Import]. Each format has a file or two here, which fill in a
// [service] for every job that they find. What has no equivalent is never
// dropped in silence: it becomes a comment in its place, and a warning.
package importer

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/lang"
)

// Input says what to import.
type Input struct {
	// Paths are files or folders.
	Paths []string
	// Read returns the bytes of a file.
	Read func(path string) ([]byte, error)
	// From is one of [Formats], or empty to guess for each file.
	From string
	Now  time.Time
}

// Result is a converted configuration.
type Result struct {
	HCL      string           `json:"hcl"`
	Services []string         `json:"services"`
	Warnings lang.Diagnostics `json:"warnings"`
	// TurnOff says how to stop each original, so that no job runs twice.
	TurnOff []string `json:"turn_off"`
}

// importer is the state of one [Import].
type importer struct {
	Input
	file              hcltext.Block
	services          []*service
	ids               map[string]int // how often each was wanted
	units             map[string]*unit
	warnings, faults  lang.Diagnostics
	turnOff           []string
	system, userScope bool // which scopes the originals are in
}

// source is a file to import.
type source struct {
	path string
	data []byte
	text string // unless it is a binary plist
}

// place is a line of a file, or with line 0 the whole of it.
type place struct {
	path string
	line int
}

func (s source) at(line int) place { return place{s.path, line} }

// stem is the file's name without its extension.
func (s source) stem() string {
	if s.path == "-" {
		return "imported"
	}
	return strings.TrimSuffix(filepath.Base(s.path), filepath.Ext(s.path))
}

// Import converts the files, together, so that they may name each other. It
// changes nothing. A file that cannot be understood gives a [lang.Diagnostics].
func Import(in Input) (*Result, error) {
	im := &importer{Input: in, ids: map[string]int{}, units: map[string]*unit{}}
	for _, path := range im.expandFolders() {
		src, err := im.read(path)
		if err != nil {
			return nil, err
		}
		if src != nil {
			im.convert(*src)
		}
	}
	im.convertUnits()
	if len(im.faults) == 0 && im.file.IsEmpty() {
		im.fail(place{path: strings.Join(in.Paths, ", ")}, "Nothing to import", "No job is defined here.")
	}
	if len(im.faults) > 0 {
		return nil, im.faults
	}
	im.link()
	return im.result(), nil
}

func (im *importer) expandFolders() (paths []string) {
	seen := map[string]bool{}
	add := func(path string) {
		if !seen[filepath.Clean(path)] {
			seen[filepath.Clean(path)], paths = true, append(paths, path)
		}
	}
	for _, path := range im.Paths {
		entries, err := os.ReadDir(path)
		if err != nil || path == "-" {
			add(path) // reading it will say what is wrong, if anything is
		}
		for _, entry := range entries {
			name := filepath.Join(path, entry.Name())
			switch info, err := os.Stat(name); {
			case isLeftover(entry.Name()) || err == nil && info.IsDir():
			case err != nil || !info.Mode().IsRegular() || !isDefinition(entry.Name()):
				im.warn(place{path: name}, "File was passed over", "It does not look like a job's definition. To import it, name it.")
			default:
				add(name)
			}
		}
	}
	return paths
}

// read returns nil for a file whose fault it recorded.
func (im *importer) read(path string) (*source, error) {
	data, err := im.Read(path)
	if err != nil {
		return nil, err
	}
	src := &source{path: path, data: data}
	if isBinaryPlist(data) {
		return src, nil
	}
	text, err := textfile.Decode(data)
	if p, ok := errors.AsType[*textfile.Problem](err); ok {
		im.fail(src.at(p.Line), p.Summary, p.Remedy)
		return nil, nil
	}
	if p := text.Warning; p != nil {
		im.warn(src.at(p.Line), p.Summary, p.Remedy)
	}
	src.text = text.Content
	return src, nil
}

func (im *importer) convert(src source) {
	const largestDefinition = 1 << 20
	format := im.From
	if format == "" {
		format = guessFormat(src)
	}
	if len(src.data) > largestDefinition && format != "json" && !strings.HasSuffix(format, "crontab") {
		im.fail(src.at(0), "File is too large", "The limit for the definition of one job is 1 MB.")
		return
	}
	switch format {
	case "crontab", "system-crontab":
		im.convertCrontab(src, format == "system-crontab")
	case "systemd":
		im.addUnit(src)
	case "launchd":
		im.convertPlist(src)
	case "schtasks":
		im.convertTasks(src)
	case "zinit":
		im.convertZinit(src)
	case "json":
		im.convertJSON(src)
	default:
		im.fail(src.at(0), "Unknown format", "Say which it is with --from: "+strings.Join(Formats(), ", ")+".")
	}
}

func (im *importer) result() *Result {
	if im.system {
		im.file.InFirst("settings").Set("scope", hcltext.String("system"))
	}
	if im.system && im.userScope {
		im.warn(place{}, "System and user jobs are imported together", "A project has one scope, so the user's jobs would run as root. Import them apart, or give them a user.")
	}
	return &Result{
		HCL: im.file.String(), Services: im.file.Labels("service"),
		Warnings: append(lang.Diagnostics{}, im.warnings...), TurnOff: append([]string{}, slices.Compact(im.turnOff)...),
	}
}

func (at place) diagnostic(severity lang.Severity, summary, detail string) lang.Diagnostic {
	return lang.Diagnostic{Severity: severity, Summary: summary, Detail: detail, File: at.path, Line: at.line, Column: min(at.line, 1)}
}

func (im *importer) warn(at place, summary, detail string) {
	im.warnings = append(im.warnings, at.diagnostic(lang.Warning, summary, detail))
}

func (im *importer) fail(at place, summary, detail string) {
	const enough = 20 // a file in some other format is wrong on every line
	if len(im.faults) < enough {
		im.faults = append(im.faults, at.diagnostic(lang.Error, summary, detail))
	}
}
