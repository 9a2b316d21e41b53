package filestamp

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// entry is a file or a folder. Its name is its path below the root, whose depth is 0.
type entry struct {
	path, name string
	depth      int
	info       fs.FileInfo
}

// walk visits root and all below it. Its error is about root alone: what cannot be
// read further down counts by its name.
func (o Options) walk(root string, visit func(entry)) error {
	info, err := os.Stat(root)
	if err != nil {
		return err
	}
	skipped, _ := os.Stat(o.Skip) // nil is the same as no file
	var descend func(entry) error
	descend = func(e entry) error {
		if e.info.IsDir() && os.SameFile(e.info, skipped) {
			return nil
		}
		visit(e)
		if !e.info.IsDir() || o.TopOnly && e.depth > 0 {
			return nil
		}
		return eachName(e.path, func(name string) {
			child := entry{path: filepath.Join(e.path, name), name: e.name + "/" + name, depth: e.depth + 1}
			if child.info = describe(child.path); child.info != nil {
				_ = descend(child)
			}
		})
	}
	return descend(entry{path: root, info: info})
}

// describe follows a link to a file, but not one to a folder, which could lead in a circle.
func describe(path string) fs.FileInfo {
	info, err := os.Lstat(path)
	if err != nil {
		return nil
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		if target, err := os.Stat(path); err == nil && !target.IsDir() {
			return target
		}
	}
	return info
}

// eachName reads a folder a little at a time, so that a big one takes no memory.
func eachName(dir string, visit func(string)) error {
	folder, err := os.Open(dir + string(filepath.Separator) + ".") // this fails if it cannot be searched
	if err != nil {
		return &fs.PathError{Op: "open", Path: dir, Err: errors.Unwrap(err)}
	}
	defer folder.Close()
	for {
		names, _ := folder.Readdirnames(256)
		if len(names) == 0 {
			return nil
		}
		for _, name := range names {
			if !isLitter(name) {
				visit(name)
			}
		}
	}
}

// isLitter recognises what tools write when somebody merely opens, lists or runs files.
func isLitter(name string) bool {
	switch name {
	case ".git", ".DS_Store", "Thumbs.db", "__pycache__":
		return true
	}
	vim := strings.HasPrefix(name, ".") && strings.HasSuffix(name, ".swp")
	emacs := strings.HasPrefix(name, ".#") || strings.HasPrefix(name, "#") && strings.HasSuffix(name, "#")
	return vim || emacs || strings.HasSuffix(name, "~")
}
