// Package importer converts other schedulers' definitions to HCL.
//
// Start with [Import]. Each format is a package below this one, which writes a
// service for every job that it finds; formats.go lists them. What has no
// equivalent is never dropped in silence: it becomes a comment in its place, and
// a warning.
package importer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/importer/systemd"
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
	// Project names the result, unless it is empty or an original names it.
	Project string
}

// Result is a converted configuration.
type Result struct {
	HCL      string           `json:"hcl"`
	Services []string         `json:"services"`
	Warnings lang.Diagnostics `json:"warnings"`
	// TurnOff says how to stop each original, so that no job runs twice.
	TurnOff []string `json:"turn_off"`
}

// Import converts the files, together, so that they may name each other. It
// changes nothing. A file that cannot be understood gives a [lang.Diagnostics].
func Import(in Input) (*Result, error) {
	conv := &convert.Conversion{ReadFile: in.Read, FormatGuessed: in.From == "", Now: in.Now}
	units := systemd.NewUnits(conv)
	known := formats(units)
	for _, path := range expandFolders(conv, in.Paths) {
		src, err := conv.Read(path)
		if err != nil {
			return nil, err
		}
		if src != nil {
			convertFile(conv, *src, in.From, known)
		}
	}
	units.Convert()
	if len(conv.Errors) == 0 && conv.Config.IsEmpty() {
		conv.Fail(source.Place{Path: strings.Join(in.Paths, ", ")}, "Nothing to import", "No job is defined here.")
	}
	if len(conv.Errors) > 0 {
		return nil, conv.Errors
	}
	conv.Link()
	setScope(conv)
	if in.Project != "" {
		conv.Config.SetDefault("project", hcltext.String(in.Project))
	}
	return &Result{
		HCL:      conv.Config.String(),
		Services: conv.Config.Labels("service"),
		Warnings: append(lang.Diagnostics{}, conv.Warnings...),
		TurnOff:  append([]string{}, slices.Compact(conv.TurnOff)...),
	}, nil
}

// expandFolders replaces each folder by the definitions in it, and drops duplicates.
func expandFolders(conv *convert.Conversion, paths []string) (files []string) {
	seen := map[string]bool{}
	add := func(path string) {
		if clean := filepath.Clean(path); !seen[clean] {
			seen[clean] = true
			files = append(files, path)
		}
	}
	for _, path := range paths {
		entries, err := os.ReadDir(path)
		if err != nil || path == "-" {
			add(path) // reading it will say what is wrong, if anything is
		}
		for _, entry := range entries {
			name := filepath.Join(path, entry.Name())
			info, err := os.Stat(name)
			isFolder := err == nil && info.IsDir()
			isFile := err == nil && info.Mode().IsRegular()
			switch {
			case isFolder || source.IsLeftover(entry.Name()):
			case isFile && isDefinition(entry.Name()):
				add(name)
			default:
				conv.Warn(source.Place{Path: name}, "File was passed over",
					"It does not look like a job's definition. To import it, name it.")
			}
		}
	}
	return files
}

// isDefinition guesses from its name whether a file in a folder defines a job.
func isDefinition(name string) bool {
	known := []string{"", ".cron", ".crontab", ".service", ".timer", ".plist", ".xml", ".toml", ".json"}
	isAllCapitals := name == strings.ToUpper(name) // README, LICENSE
	return slices.Contains(known, strings.ToLower(filepath.Ext(name))) && !isAllCapitals
}

func setScope(conv *convert.Conversion) {
	if !conv.SystemScope {
		return
	}
	conv.Config.InFirst("settings").Set("scope", hcltext.String("system"))
	if conv.UserScope {
		conv.Warn(source.Place{}, "System and user jobs are imported together",
			"A project has one scope, so the user's jobs would run as root. Import them apart, or give them a user.")
	}
}
