package importer

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/crontab"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/importer/launchd"
	"github.com/svcplan/svcplan/internal/importer/schtasks"
	"github.com/svcplan/svcplan/internal/importer/systemd"
	"github.com/svcplan/svcplan/internal/importer/zinit"
)

// format is a kind of file that can be imported.
type format struct {
	name    string
	convert func(*convert.Conversion, source.File)
	// manyJobs means that a file may hold a whole project, and so may be large.
	manyJobs bool
}

// formats returns every format. systemd's files are only collected in units, to
// be converted once all are read.
func formats(units *systemd.Units) []format {
	return []format{
		{name: "crontab", convert: crontab.Convert, manyJobs: true},
		{name: "system-crontab", convert: crontab.ConvertSystem, manyJobs: true},
		{name: "systemd", convert: func(_ *convert.Conversion, src source.File) { units.Add(src) }},
		{name: "launchd", convert: launchd.Convert},
		{name: "schtasks", convert: schtasks.Convert},
		{name: "zinit", convert: zinit.Convert},
		{name: "json", convert: convertJSON, manyJobs: true},
	}
}

// Formats lists what can be imported.
func Formats() []string {
	var names []string
	for _, f := range formats(nil) {
		names = append(names, f.name)
	}
	return names
}

// convertFile hands src to the named format, or with no name to the one that it seems to be in.
func convertFile(conv *convert.Conversion, src source.File, name string, known []format) {
	const largestDefinition = 1 << 20
	if name == "" {
		name = guessFormat(src)
	}
	i := slices.IndexFunc(known, func(f format) bool { return f.name == name })
	manyJobs := i >= 0 && known[i].manyJobs
	switch {
	case len(src.Data) > largestDefinition && !manyJobs:
		conv.Fail(src.At(0), "File is too large", "The limit for the definition of one job is 1 MB.")
	case i < 0:
		conv.Fail(src.At(0), "Unknown format", "Say which it is with --from: "+strings.Join(Formats(), ", ")+".")
	default:
		known[i].convert(conv, src)
	}
}

// guessFormat goes by the content, and by the name where that leaves a doubt.
func guessFormat(src source.File) string {
	text := strings.TrimSpace(src.Text)
	ext := strings.ToLower(filepath.Ext(src.Path))
	hasTag := func(tag string) bool { return strings.HasPrefix(text, "<") && strings.Contains(text, "<"+tag) }
	hasLine := func(lines ...string) bool {
		for line := range strings.Lines(text) {
			if slices.Contains(lines, strings.TrimSpace(line)) {
				return true
			}
		}
		return false
	}
	switch {
	case source.IsBinaryPlist(src.Data), hasTag("plist"), ext == ".plist":
		return "launchd"
	case hasTag("Task"):
		return "schtasks"
	case ext == ".service", ext == ".timer", hasLine("[Unit]", "[Service]", "[Timer]"):
		return "systemd"
	case ext == ".toml", hasLine("[service]"):
		return "zinit"
	case ext == ".json", strings.HasPrefix(text, "{"):
		return "json"
	case slices.Contains([]string{".hcl", ".xml", ".yaml", ".yml"}, ext):
		return ""
	case crontab.HasUserColumn(src):
		return "system-crontab"
	default:
		return "crontab"
	}
}
