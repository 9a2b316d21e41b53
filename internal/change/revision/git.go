package revision

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os/exec"
	"path"
	"strings"
	"testing/fstest"

	"github.com/svcplan/svcplan/internal/problem"
)

// tree is a folder as a git commit has it. Reading objects runs none of the
// repository's hooks or filters, as a checkout would.
type tree struct {
	git func(stdin string, args ...string) ([]byte, error)
	id  string
}

// openTree returns dir at a revision, or nil if it was not there yet.
func openTree(ctx context.Context, dir, revision string) (fs.FS, error) {
	t := tree{git: func(stdin string, args ...string) ([]byte, error) {
		var stderr strings.Builder
		cmd := exec.CommandContext(ctx, "git", args...)
		cmd.Dir = dir
		cmd.Stdin = strings.NewReader(stdin)
		cmd.Stderr = &stderr
		out, err := cmd.Output()
		if err != nil {
			return nil, errors.New(cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
		}
		return out, nil
	}}
	commit, err := t.git("", "rev-parse", "--verify", "--end-of-options", revision+"^{commit}")
	if err != nil {
		const unknown = "--base %s is neither a path nor a revision of %s: %w"
		return nil, problem.New(problem.Usage, unknown, revision, dir, err).
			Remedy("Name a file, a folder or a commit. A shallow clone may have to `git fetch` the commit first.")
	}
	id, err := t.git("", "rev-parse", "--verify", "--quiet", strings.TrimSpace(string(commit))+":./")
	if err != nil {
		return nil, nil
	}
	t.id = strings.TrimSpace(string(id))
	return t, nil
}

// Open follows links as far as they stay in the tree.
func (t tree) Open(name string) (fs.File, error) {
	object := t.id
	if name != "." {
		object += ":" + name
	}
	if !fs.ValidPath(name) || strings.Contains(name, "\n") {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	out, err := t.git(object+"\n", "cat-file", "--batch=%(objecttype) %(objectname)", "--follow-symlinks")
	if err != nil {
		return nil, err
	}
	header, body, _ := bytes.Cut(out, []byte("\n"))
	switch kind, id, _ := strings.Cut(string(header), " "); kind {
	case "blob":
		return fstest.MapFS{name: {Data: bytes.TrimSuffix(body, []byte("\n"))}}.Open(name)
	case "tree":
		return t.openFolder(name, id)
	case "symlink":
		return nil, &fs.PathError{Op: "open", Path: name, Err: errors.New("it is a link out of the folder")}
	default:
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
}

func (t tree) openFolder(name, id string) (fs.File, error) {
	listing, err := t.git("", "ls-tree", "-z", "--full-tree", id)
	if err != nil {
		return nil, err
	}
	entries := fstest.MapFS{}
	for record := range strings.SplitSeq(string(listing), "\x00") {
		info, child, ok := strings.Cut(record, "\t")
		if !ok {
			continue
		}
		entry := &fstest.MapFile{}
		if !strings.Contains(info, " blob ") {
			entry.Mode = fs.ModeDir
		}
		entries[path.Join(name, child)] = entry
	}
	return entries.Open(name)
}
