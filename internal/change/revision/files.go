package revision

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/host/textfile"
)

// errNoVersions is for a file that the base knows nothing of, and need not.
var errNoVersions = errors.New("it has no earlier version")

// splitVarFiles returns the variable files of the base, with their content. It adds
// to the overlay of in those that both sides share, since a pipe can be read only once.
func (v *Versions) splitVarFiles(in compile.Input, was earlier) (paths []string, contents map[string][]byte) {
	contents = map[string][]byte{}
	for _, path := range in.VarFiles {
		content, err := was.varFile(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue // it is new
		case err == nil:
			contents[path] = content
		default:
			v.warn("%s has no version of the variable file %s, so both sides use today's, "+
				"and a change to it does not show.", v.Base, path)
			if content, err := v.readToday(path); err == nil { // else loading says why
				in.Overlay[path] = content
			}
		}
		paths = append(paths, path)
	}
	return paths, contents
}

func (v *Versions) readToday(path string) ([]byte, error) {
	if name, inside := locate(v.dir, path); inside {
		return read(v.after.Open(name))
	}
	return read(os.Open(path))
}

// committed reads a file of the configuration's repository as a commit has it.
func (v *Versions) committed(ctx context.Context, commit string, folder fs.FS, path string) ([]byte, error) {
	top, err := gitIn(ctx, v.dir).line("rev-parse", "--show-toplevel")
	if err != nil {
		return nil, err
	}
	name, inside := locate(v.dir, path)
	if !inside {
		if name, inside = locate(top, path); !inside {
			return nil, errNoVersions
		}
		if folder, err = openTree(gitIn(ctx, top), commit); folder == nil {
			return nil, cmp.Or(err, errNoVersions)
		}
	}
	content, err := read(folder.Open(name))
	if !errors.Is(err, fs.ErrNotExist) {
		return content, err
	}
	// A file that git is told to ignore, or one of a submodule, is missing from every commit.
	git := gitIn(ctx, filepath.Dir(resolved(path)))
	_, notIgnored := git("check-ignore", "--", filepath.Base(resolved(path)))
	if ownTop, _ := git.line("rev-parse", "--show-toplevel"); notIgnored == nil || ownTop != top {
		return nil, errNoVersions
	}
	return nil, fs.ErrNotExist
}

// beside reads the file that lies to dir as path does to the configuration's folder.
func (v *Versions) beside(dir string, folder fs.FS, path string) ([]byte, error) {
	name, inside := locate(v.dir, path)
	if inside {
		return read(folder.Open(name))
	}
	twin := filepath.Join(resolved(dir), name)
	info, err := os.Lstat(twin)
	if err != nil || !info.Mode().IsRegular() || resolved(twin) == resolved(path) {
		return nil, errNoVersions
	}
	return read(os.Open(twin))
}

// Dir returns the configuration's folder as config_dir names it.
func (v *Versions) Dir() string { return resolved(v.dir) }

// Differs reports whether a file or glob in the configuration's folder has other content than at the base.
func (v *Versions) Differs(name string) bool {
	if known, ok := v.differences.Load(name); ok {
		return known.(bool)
	}
	differs := func(name string) bool {
		before, wasErr := read(v.before.Open(name))
		after, isErr := read(v.after.Open(name))
		return wasErr == nil && (errors.Is(isErr, fs.ErrNotExist) || isErr == nil && !bytes.Equal(before, after))
	}
	matches, _ := fs.Glob(v.before, name) // a name that is no pattern stands for itself
	matches = slices.DeleteFunc(append(matches, name), func(name string) bool { return isSpecial(v.after, name) })
	result := slices.ContainsFunc(matches, differs)
	v.differences.Store(name, result)
	return result
}

// isSpecial reports whether a name is that of a folder, or of a pipe, whose opening would wait.
func isSpecial(folder fs.FS, name string) bool {
	info, err := fs.Stat(folder, name)
	return err == nil && !info.Mode().IsRegular()
}

func read(f fs.File, openErr error) ([]byte, error) {
	if openErr != nil {
		return nil, openErr
	}
	defer f.Close()
	return textfile.Bytes(f)
}

// resolved makes path absolute, and follows its links if it exists.
func resolved(path string) string {
	path, _ = filepath.Abs(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// locate returns the name that path has in dir. A link is inside if it is there itself, or else if its target is.
func locate(dir, path string) (name string, inside bool) {
	unfollowed := filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))
	if name, inside := within(resolved(dir), unfollowed); inside {
		return name, true
	}
	return within(resolved(dir), resolved(path))
}

// Changed lists the files of the configuration's folder that match a glob, and are new, gone or edited.
func (v *Versions) Changed(glob string) []string {
	if v.before == nil {
		return nil
	}
	before, _ := fs.Glob(v.before, glob) // the caller's pattern is valid
	after, _ := fs.Glob(v.after, glob)
	isNew := func(name string) bool { return !slices.Contains(before, name) }
	names := slices.Concat(before, after)
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !isNew(name) && !v.Differs(name) })
}
