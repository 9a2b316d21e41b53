package bundle

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

// Copy is a bundle at its place on a machine.
type Copy struct {
	Name string `json:"name"`
	Hash string `json:"hash"`
	// Dir is the folder that the paths of its files start from.
	Dir string `json:"dir"`
	// Content is nil in a copy that was read back, until the stored original is looked up.
	Content *Bundle `json:"-"`
}

// Path is what bundle() gives on the machine.
func (c Copy) Path(os ospath.OS) string { return os.Join(c.Dir, base(c.Name)) }

// Inner returns a path of this machine as a [File] would have it, if it lies in the copy.
func (c Copy) Inner(os ospath.OS, name string) (inner string, inside bool) {
	slashed := func(name string) string {
		if os == ospath.Windows {
			name = strings.ReplaceAll(name, `\`, "/")
		}
		return path.Clean(name)
	}
	return strings.CutPrefix(slashed(name), slashed(c.Dir)+"/")
}

// Write writes the bundle's files into dir, with no care for a crash.
func (b *Bundle) Write(dir string) error {
	for _, f := range b.Files {
		path := filepath.Join(dir, filepath.FromSlash(f.Path))
		if err := makeFolders(filepath.Dir(path)); err != nil {
			return err
		}
		if err := errors.Join(os.WriteFile(path, f.Content, f.Mode()), os.Chmod(path, f.Mode())); err != nil {
			return err
		}
	}
	return nil
}

// makeFolders is [os.MkdirAll], but what it makes is open to a job's user whatever the umask.
func makeFolders(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
		return err
	}
	if err := makeFolders(filepath.Dir(dir)); err != nil {
		return err
	}
	return errors.Join(os.Mkdir(dir, 0o755), os.Chmod(dir, 0o755))
}

// List returns the paths, as a [File] would have them, of all in dir that is not a folder. It follows no link.
func List(dir string) (paths []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return fmt.Errorf("%s: %w", dir, err)
		case isLitter(entry.Name()) && entry.IsDir():
			return fs.SkipDir
		case !isLitter(entry.Name()) && !entry.IsDir():
			paths = append(paths, path)
		}
		return nil
	})
	return paths, err
}

// Recover returns the bundle that the copy in dir was made of, or nil if the copy has changed.
func (c Copy) Recover(dir string) *Bundle {
	b, err := Read(os.DirFS(dir), base(c.Name))
	if err != nil {
		return nil
	}
	if b = (&Bundle{Name: c.Name, Files: b.Files}); b.Hash() != c.Hash {
		return nil
	}
	return b
}
