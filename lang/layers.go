package lang

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/svcplan/svcplan/internal/host/textfile"
)

// reader finds and parses the files of an [Input].
type reader struct {
	doc     *Document
	in      Input
	sources int
	// incomplete means that some file could not be found or parsed.
	incomplete bool
	// contents has the layers' files and the variable files, by path.
	contents map[string][]byte
}

// parsedFile is a file of either syntax.
type parsedFile struct {
	*source
	saved textfile.Text
	layer int
	json  *Value
	// A top-level attribute may be there twice, so they are a list.
	attributes []*hclsyntax.Attribute
	blocks     []*hclsyntax.Block
}

func (r *reader) readLayers() []*parsedFile {
	var files []*parsedFile
	for layer, path := range r.in.Layers {
		dir, names := r.listLayer(path)
		if layer == 0 {
			r.doc.Dir = canonical(dir)
		}
		r.incomplete = r.incomplete || len(names) == 0
		for _, name := range names {
			if f := r.parseFile(name); f != nil {
				f.layer = layer
				files = append(files, f)
			}
		}
	}
	return files
}

// listLayer returns a layer's folder and files.
func (r *reader) listLayer(path string) (dir string, names []string) {
	if _, overlaid := r.in.Overlay[path]; overlaid {
		return filepath.Dir(path), []string{path}
	}
	if _, inside := r.inFS(path); r.in.FS != nil && !inside {
		r.doc.fail(r.newSource(path).whole(), "Layer is outside "+r.in.Dir,
			"Only that folder is read here. Move the layer into it.")
		return path, nil
	}
	f, err := r.open(path)
	if err != nil {
		return filepath.Dir(path), []string{path} // parseFile says why
	}
	defer f.Close()
	folder, ok := f.(fs.ReadDirFile)
	info, err := f.Stat()
	isDir := err == nil && info.IsDir()
	if !ok || !isDir {
		return filepath.Dir(path), []string{path}
	}
	entries, err := folder.ReadDir(-1)
	for _, entry := range entries {
		name := filepath.Join(path, entry.Name())
		isConfig := !entry.IsDir() && isConfigName(entry.Name())
		if isConfig && !r.isVarFile(name) {
			names = append(names, name)
		}
	}
	if err != nil {
		r.unreadable(r.newSource(path), err)
	} else if len(names) == 0 {
		r.doc.fail(r.newSource(path).whole(), "Folder holds no configuration",
			"A layer needs a .hcl or .json file. `svcplan init` writes one.")
	}
	slices.Sort(names)
	return path, names
}

// isConfigName passes over hidden files, editors' leftovers and a saved schema.
func isConfigName(name string) bool {
	name = strings.ToLower(name)
	ext := filepath.Ext(name)
	switch filepath.Ext(strings.TrimSuffix(name, ext)) {
	case ".schema", ".bak", ".orig", ".old":
		return false
	}
	return (ext == ".hcl" || ext == ".json") && !strings.ContainsAny(name[:1], ".#~")
}

func (r *reader) isVarFile(path string) bool {
	return slices.ContainsFunc(r.in.VarFiles, func(name string) bool { return canonical(name) == canonical(path) })
}

func (r *reader) newSource(path string) *source {
	r.sources++
	return &source{name: path, dir: canonical(filepath.Dir(path)), order: r.sources}
}

// parseFile returns nil for a file whose faults it reported.
func (r *reader) parseFile(path string) (parsed *parsedFile) {
	src := r.newSource(path)
	if data, err := r.readLayerFile(path); err != nil {
		r.unreadable(src, err)
	} else {
		r.contents[path] = data
		parsed = r.doc.parse(src, data)
	}
	if parsed != nil && strings.TrimSpace(src.text) == "" {
		r.doc.Report(Warning, src.whole(), "File is empty", "If a command was to write it, that command failed.")
	}
	r.incomplete = r.incomplete || parsed == nil
	return parsed
}

func (r *reader) readLayerFile(path string) ([]byte, error) {
	if content, overlaid := r.in.Overlay[path]; overlaid {
		return content, nil
	}
	return readAll(r.open(path))
}

func readAll(f fs.File, openErr error) ([]byte, error) {
	if openErr != nil {
		return nil, openErr
	}
	defer f.Close()
	return textfile.Bytes(f)
}

func (r *reader) unreadable(src *source, err error) {
	if p, ok := errors.AsType[*textfile.Problem](err); ok {
		r.doc.fail(src.whole(), p.Summary, p.Remedy)
	} else if errors.Is(err, fs.ErrNotExist) {
		r.doc.fail(src.whole(), "File does not exist", "Check the path.")
	} else {
		r.doc.fail(src.whole(), "File cannot be read", sentence(err.Error())+".")
	}
}

func (r *reader) open(path string) (fs.File, error) {
	if name, inside := r.inFS(path); inside {
		return r.in.FS.Open(name)
	}
	return os.Open(path)
}

// openWithin opens name in dir, and follows no link out of it.
func (r *reader) openWithin(dir, name string) (fs.File, error) {
	if r.in.FS != nil {
		inner, inside := r.inFS(filepath.Join(dir, name))
		if !inside {
			return nil, fs.ErrPermission
		}
		return r.in.FS.Open(inner)
	}
	return os.OpenInRoot(dir, name)
}

// inFS returns the name that path has in the input's FS.
func (r *reader) inFS(path string) (name string, inside bool) {
	if r.in.FS == nil {
		return "", false
	}
	relative := func(path string) (string, bool) {
		rel, err := filepath.Rel(canonical(r.in.Dir), path)
		return filepath.ToSlash(rel), err == nil && filepath.IsLocal(rel)
	}
	// A link counts as inside if it is there itself, or else if its target is.
	unfollowed := filepath.Join(canonical(filepath.Dir(path)), filepath.Base(path))
	if name, inside := relative(unfollowed); inside {
		return name, true
	}
	return relative(canonical(path))
}

// canonical makes path absolute, and resolves the links in the part of it that exists.
func canonical(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(canonical(parent), filepath.Base(path))
	}
	return path
}
