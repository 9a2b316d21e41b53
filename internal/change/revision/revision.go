// Package revision reads two versions of a configuration, for a plan that
// needs no machine. Start with [Open].
//
// Either version may come from a stranger's pull request, so neither can make
// svcplan read outside the configuration's folder, not even through a link.
package revision

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/svcplan/svcplan/compile"
)

// Versions are a configuration as it is, and as it was at Base.
type Versions struct {
	// Base is a path, or else a git revision.
	Base string
	// Was is nil where Base has no configuration.
	Was, Is *compile.Configuration
	// Warnings say what the comparison cannot show, or shows although it may not be meant.
	Warnings []string

	// dir is the configuration's folder, which before and after stand for.
	dir           string
	before, after fs.FS
	roots         []*os.Root
	// differences caches the answers of [Versions.Differs].
	differences sync.Map
}

// earlier is where the files of the base are.
type earlier struct {
	// folder stands for the configuration's folder. It is nil if that was not there yet.
	folder fs.FS
	layers []string
	// varFile returns the earlier version of a variable file.
	varFile func(path string) ([]byte, error)
}

// Open reads both versions. The caller closes them once they have been loaded.
func Open(ctx context.Context, in compile.Input, base string) (*Versions, error) {
	v := &Versions{Base: base}
	foundLayers := len(in.Layers) == 0
	if foundLayers {
		in.Layers = compile.Find(in.Environ)
	}
	if len(in.Layers) > 0 {
		v.dir = commonFolder(in.Layers)
		v.after, _ = v.openFolder(v.dir)
		in.Dir, in.FS = v.dir, v.after
	}
	if v.after == nil {
		v.Is = compile.Parse(in) // loading it says what is missing
		return v, nil
	}

	was, err := v.findEarlier(ctx, in.Layers)
	if err != nil {
		v.Close()
		return nil, err
	}
	if foundLayers && was.folder != nil && len(was.layers) == 0 {
		was.layers = v.inOtherSyntax(was.folder, in.Layers[0])
	}
	before := in
	before.FS, before.Layers, before.IgnoreUndeclared = was.folder, was.layers, true
	if len(was.layers) > 0 {
		in.Overlay = map[string][]byte{}
		before.VarFiles, before.Overlay = v.splitVarFiles(in, was)
		maps.Copy(before.Overlay, in.Overlay)
		before.FS = &withUncommitted{FS: was.folder, versions: v, was: was}
		v.before, v.Was = was.folder, compile.Parse(before)
	}
	v.Is = compile.Parse(in)
	return v, nil
}

// Close closes the folders.
func (v *Versions) Close() {
	for _, root := range v.roots {
		_ = root.Close() // it was only read
	}
}

func (v *Versions) warn(format string, args ...any) {
	v.Warnings = append(v.Warnings, fmt.Sprintf(format, args...))
}

func (v *Versions) openFolder(dir string) (fs.FS, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	v.roots = append(v.roots, root)
	return root.FS(), nil
}

func (v *Versions) findEarlier(ctx context.Context, layers []string) (earlier, error) {
	if info, err := os.Stat(v.Base); err == nil {
		return v.atPath(layers, info.IsDir())
	}
	git := gitIn(ctx, v.dir)
	commit, err := v.findCommit(git)
	if err != nil {
		return earlier{}, err
	}
	folder, err := openTree(git, commit)
	if folder == nil {
		return earlier{}, err
	}
	varFile := func(path string) ([]byte, error) { return v.committed(ctx, commit, folder, path) }
	return earlier{folder, v.present(folder, layers), varFile}, nil
}

// atPath takes a folder or file as if it were in the configuration's own folder,
// so that the different location does not show as a change.
func (v *Versions) atPath(layers []string, isDir bool) (was earlier, err error) {
	dir := v.Base
	was.layers = []string{v.dir}
	if !isDir {
		dir = filepath.Dir(v.Base)
		was.layers = []string{filepath.Join(v.dir, filepath.Base(v.Base))}
	}
	if was.folder, err = v.openFolder(dir); err != nil {
		return was, err
	}
	if same := v.present(was.folder, layers); isDir && len(same) > 0 {
		was.layers = same
	}
	was.varFile = func(path string) ([]byte, error) { return v.beside(dir, was.folder, path) }
	return was, nil
}

// inOtherSyntax finds the svcplan.json that has become svcplan.hcl, or the reverse.
func (v *Versions) inOtherSyntax(folder fs.FS, layer string) []string {
	if layer != "svcplan.hcl" && layer != "svcplan.json" {
		return nil
	}
	return v.present(folder, []string{"svcplan.hcl", "svcplan.json"})
}

// present leaves out the layers that are missing from a version of the configuration's folder.
func (v *Versions) present(folder fs.FS, layers []string) []string {
	return slices.DeleteFunc(slices.Clone(layers), func(path string) bool {
		name, _ := within(v.dir, path)
		_, err := fs.Stat(folder, name)
		return errors.Is(err, fs.ErrNotExist)
	})
}

// commonFolder returns the innermost folder that holds every layer.
func commonFolder(layers []string) string {
	dir, _ := filepath.Abs(layers[0])
	if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
		dir = filepath.Dir(dir)
	}
	outside := func(layer string) bool {
		_, inside := within(dir, layer)
		return !inside
	}
	for slices.ContainsFunc(layers, outside) && filepath.Dir(dir) != dir {
		dir = filepath.Dir(dir)
	}
	return dir
}

func within(dir, path string) (name string, inside bool) {
	path, _ = filepath.Abs(path)
	rel, err := filepath.Rel(dir, path)
	return filepath.ToSlash(rel), err == nil && filepath.IsLocal(rel)
}
