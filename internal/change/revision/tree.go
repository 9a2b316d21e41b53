package revision

import (
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync"
	"testing/fstest"

	"github.com/svcplan/svcplan/internal/bundle"
)

// tree is a folder as a git commit has it. Reading objects runs none of the
// repository's hooks or filters, as a checkout would. It is safe for concurrent use.
type tree struct {
	// objects and children are by path.
	objects  map[string]object
	children map[string][]string
}

// object is one entry of a tree.
type object struct {
	mode fs.FileMode
	// read returns a file's content, or a link's target.
	read func() ([]byte, error)
}

// modes has git's modes, other than that of a plain file. A submodule is an empty folder.
var modes = map[string]fs.FileMode{
	"100755": 0o755, "120000": fs.ModeSymlink, "040000": fs.ModeDir, "160000": fs.ModeDir,
}

// readTree lists the tree with that id. Its files are read when they are first opened.
func readTree(git func(args ...string) ([]byte, error), id string) (fs.FS, error) {
	listing, err := git("ls-tree", "-r", "-t", "-z", "--full-tree", id)
	if err != nil {
		return nil, err
	}
	t := tree{objects: map[string]object{".": {mode: fs.ModeDir}}, children: map[string][]string{}}
	for record := range strings.SplitSeq(string(listing), "\x00") {
		info, name, _ := strings.Cut(record, "\t")
		if fields := strings.Fields(info); len(fields) == 3 { // its mode, type and id
			read := func() ([]byte, error) { return git("cat-file", "blob", fields[2]) }
			t.objects[name] = object{modes[fields[0]], sync.OnceValues(read)}
			t.children[path.Dir(name)] = append(t.children[path.Dir(name)], name)
		}
	}
	return t, nil
}

// Open follows links as far as they stay in the tree.
func (t tree) Open(name string) (fs.File, error) {
	target, err := t.resolve(name)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	opened := &fstest.MapFile{Mode: t.objects[target].mode}
	files := fstest.MapFS{name: opened}
	for _, child := range t.children[target] {
		files[path.Join(name, path.Base(child))] = &fstest.MapFile{Mode: t.objects[child].mode}
	}
	if !opened.Mode.IsDir() {
		if opened.Data, err = t.objects[target].read(); err != nil {
			return nil, err
		}
	}
	return files.Open(name)
}

// resolve returns the path that name has without links.
func (t tree) resolve(name string) (string, error) {
	const maxLinks = 8 // as in os.Root
	if !fs.ValidPath(name) {
		return "", fs.ErrInvalid
	}
	at, steps := ".", strings.Split(name, "/")
	for links := 0; len(steps) > 0; {
		next := path.Join(at, steps[0])
		steps = steps[1:]
		o, exists := t.objects[next]
		switch {
		case next == "..":
			return "", bundle.ErrLinksOut
		case !exists:
			return "", fs.ErrNotExist
		case o.mode != fs.ModeSymlink:
			at = next
			continue
		}
		target, err := o.read()
		switch links++; {
		case err != nil:
			return "", err
		case links > maxLinks:
			return "", errors.New("too many levels of symbolic links")
		case path.IsAbs(string(target)):
			return "", bundle.ErrLinksOut
		}
		steps = append(strings.Split(string(target), "/"), steps...)
	}
	return at, nil
}
