// Package revision compiles two versions of a configuration, for a plan that
// needs no machine. Start with [Load].
//
// Either version may come from a stranger's pull request, so neither can make
// svcplan read outside the configuration's folder, not even through a link.
package revision

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/lang"
)

// Load compiles the configuration as it is and as it was at base, which is a
// path or else a git revision. Where base has no configuration, was is nil.
func Load(ctx context.Context, in compile.Input, base string) (was, is *compile.Project, err error) {
	if len(in.Layers) == 0 {
		in.Layers = compile.Find(in.Environ)
	}
	if len(in.Layers) > 0 {
		in.Dir = commonFolder(in.Layers)
		if root, err := os.OpenRoot(in.Dir); err == nil { // else compiling says what is missing
			defer root.Close()
			in.FS = root.FS()
		}
	}
	if is, err = compile.Load(in); err != nil {
		return nil, nil, err
	}

	if info, statErr := os.Stat(base); statErr == nil {
		was, err = loadPath(in, base, info.IsDir())
	} else {
		was, err = loadRevision(ctx, in, base)
	}
	if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
		for i := range diagnostics {
			diagnostics[i].Summary += " (in " + base + ")"
		}
	}
	return was, is, err
}

// loadRevision compiles the configuration as a git revision has it.
func loadRevision(ctx context.Context, in compile.Input, revision string) (*compile.Project, error) {
	fsys, err := openTree(ctx, in.Dir, revision)
	if fsys == nil {
		return nil, err
	}
	in.FS = fsys
	return loadEarlier(in, present(in, in.Layers))
}

// loadPath compiles the folder or file at path as if it were in the configuration's
// own folder, so that the different location does not show as a change.
func loadPath(in compile.Input, path string, isDir bool) (*compile.Project, error) {
	dir, layers := path, []string{in.Dir}
	if !isDir {
		dir = filepath.Dir(path)
		layers = []string{filepath.Join(in.Dir, filepath.Base(path))}
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	in.FS = root.FS()
	if same := present(in, in.Layers); isDir && len(same) > 0 {
		layers = same
	}
	return loadEarlier(in, layers)
}

func loadEarlier(in compile.Input, layers []string) (*compile.Project, error) {
	if len(layers) == 0 {
		return nil, nil
	}
	in.Layers = layers
	in.VarFiles = present(in, in.VarFiles)
	project, err := compile.Load(in)
	if err == nil || len(in.Vars) == 0 {
		return project, err
	}
	// A --var may be for a variable that base does not have yet. That is an error
	// for a flag, but not for an environment variable.
	for name, value := range in.Vars {
		in.Environ = append(slices.Clip(in.Environ), "SVCPLAN_VAR_"+name+"="+value)
	}
	in.Vars = nil
	return compile.Load(in)
}

// present leaves out the paths in the configuration's folder that are missing from its FS.
func present(in compile.Input, paths []string) []string {
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		name, inside := within(in.Dir, path)
		if !inside {
			return false
		}
		_, err := fs.Stat(in.FS, name)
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
