package plan

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/job"
)

// BundledFile is a bundled file that a change brings, alters or takes away.
type BundledFile struct {
	// Name is its path in the configuration's folder.
	Name string
	// Before and After are nil where there is no such file, or its content is not known.
	Before, After *bundle.File
	// Secret means that it holds the value of one.
	Secret bool
}

// Bundled lists the bundled files that differ between the two versions of a service that stays or comes.
func (c Change) Bundled() (files []BundledFile) {
	if c.After == nil {
		return nil
	}
	before, after := bundledFiles(c.Before, c.After), bundledFiles(c.After, c.Before)
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		// Two layers may each have a file of that name.
		for i := range max(len(before[name]), len(after[name])) {
			f := BundledFile{Name: name, Before: at(before[name], i), After: at(after[name], i)}
			if !sameFile(f.Before, f.After) {
				f.Secret = holdsSecret(c.Before, f.Before) || holdsSecret(c.After, f.After)
				files = append(files, f)
			}
		}
	}
	return files
}

// bundledFiles returns, by name, the files of those of a service's bundles that other does not have.
func bundledFiles(s, other *manifest.Service) map[string][]*bundle.File {
	files := map[string][]*bundle.File{}
	for _, c := range s.Copies() {
		shared := slices.ContainsFunc(other.Copies(), func(o bundle.Copy) bool { return o.Hash == c.Hash })
		if shared || c.Content == nil {
			continue
		}
		for i, f := range c.Content.Files {
			name := c.Content.Source(f.Path)
			files[name] = append(files[name], &c.Content.Files[i])
		}
	}
	return files
}

// holdsSecret reports whether a service has a bundled file, which may be nil, as a from_file.
func holdsSecret(s *manifest.Service, file *bundle.File) bool {
	if file == nil {
		return false
	}
	for _, secret := range jobFileOf(s).Service.Secrets {
		if strings.HasSuffix(strings.ReplaceAll(secret.FromFile, `\`, "/"), "/"+file.Path) {
			return true
		}
	}
	return false
}

func at(files []*bundle.File, i int) *bundle.File {
	if i < len(files) {
		return files[i]
	}
	return nil
}

func sameFile(a, b *bundle.File) bool {
	return a != nil && b != nil && a.Executable == b.Executable && bytes.Equal(a.Content, b.Content)
}

// asWritten returns the job file of a service with bundle("NAME") for the path of each copy, so
// that a new version of a script is not a change of every field that names it.
func asWritten(s *manifest.Service) *job.File {
	f := jobFileOf(s)
	if f == nil || len(f.Bundles) == 0 {
		return f
	}
	written, err := bundle.Unplace(*f, f.Bundles)
	if err != nil {
		return f
	}
	return &written
}

// quote quotes a text as a configuration would, which leaves the calls of [asWritten] as they are.
func quote(text string) string {
	before, rest, isCall := strings.Cut(text, "${bundle(")
	name, err := strconv.QuotedPrefix(rest)
	after, isClosed := strings.CutPrefix(rest[len(name):], ")}")
	switch {
	case !isCall || err != nil || !isClosed:
		return strconv.Quote(text)
	case before == "" && after == "":
		return "bundle(" + name + ")"
	}
	tail := quote(after + " ") // with the space, it is never a bare call
	return strings.TrimSuffix(strconv.Quote(before), `"`) + "${bundle(" + name + ")}" + tail[1:len(tail)-2] + `"`
}
