package bundle

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"runtime"
	"slices"
	"strings"
)

// The limits, for all bundles of a configuration together. docs/bundles.md states them.
const (
	MaxSize  = 16 << 20
	maxFiles = 2000
)

// Set is the bundles of a configuration, by hash.
type Set map[string]*Bundle

// Add takes b in, unless the set would be over the limits.
func (s Set) Add(b *Bundle) error {
	if s[b.Hash()] != nil {
		return nil
	}
	total := b.usage
	for _, other := range s {
		total.size += other.usage.size
		total.files += other.usage.files
	}
	if err := total.check(b.Name); err != nil {
		return err
	}
	s[b.Hash()] = b
	return nil
}

// usage is what counts towards the limits. A folder counts as a file, which ends a cycle of links.
type usage struct{ size, files int }

func (u usage) check(name string) error {
	const tooMuch = "with %s, the bundles hold over %d %s; bundle less, and install the rest as a package"
	switch {
	case u.size > MaxSize:
		return fmt.Errorf(tooMuch, name, MaxSize>>20, "MB")
	case u.files > maxFiles:
		return fmt.Errorf(tooMuch, name, maxFiles, "files and folders")
	}
	return nil
}

// Read reads a file or a folder. It follows links, so fsys must refuse those that lead out of it.
func Read(fsys fs.FS, name string) (*Bundle, error) {
	b := &Bundle{Name: name}
	if err := b.add(fsys, name, b.Base()); err != nil {
		return nil, err
	}
	if len(b.Files) == 0 {
		return nil, fmt.Errorf("%s holds no file", name)
	}
	slices.SortFunc(b.Files, func(x, y File) int { return strings.Compare(x.Path, y.Path) })
	return b, nil
}

// add adds what fsys has at name, at the path as.
func (b *Bundle) add(fsys fs.FS, name, as string) error {
	b.usage.files++
	if err := b.usage.check(name); err != nil {
		return err
	}
	info, err := fs.Stat(fsys, name) // before it is opened, which a pipe would hold up
	switch {
	case err != nil:
		return unreadable(name, err)
	case info.IsDir():
		return b.addFolder(fsys, name, as)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file; move it elsewhere", name)
	}
	content, err := readUpTo(fsys, name, MaxSize-b.usage.size+1)
	if err != nil {
		return unreadable(name, err)
	}
	b.Files = append(b.Files, File{Path: as, Executable: isExecutable(info, content), Content: content})
	b.usage.size += len(content)
	return b.usage.check(name)
}

func (b *Bundle) addFolder(fsys fs.FS, name, as string) error {
	entries, err := fs.ReadDir(fsys, name)
	if err != nil {
		return unreadable(name, err)
	}
	for _, entry := range entries {
		if isLitter(entry.Name()) {
			continue
		}
		if err := b.add(fsys, path.Join(name, entry.Name()), path.Join(as, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

func readUpTo(fsys fs.FS, name string, limit int) ([]byte, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(limit)))
}

func isExecutable(info fs.FileInfo, content []byte) bool {
	if runtime.GOOS == "windows" { // a checkout here has lost the bit that another system needs
		return bytes.HasPrefix(content, []byte("#!"))
	}
	return info.Mode()&0o100 != 0
}

// ErrLinksOut is how a file system may refuse a link that leads out of it.
var ErrLinksOut = errors.New("it is a link out of the folder")

func unreadable(name string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s does not exist, or is a link to nothing; check the path", name)
	case errors.Is(err, fs.ErrInvalid):
		return fmt.Errorf("%q is no valid name for a file; rename it", name)
	case errors.Is(err, ErrLinksOut), strings.Contains(err.Error(), "escapes"): // os.Root has none to compare with
		return fmt.Errorf("a link leads %s out of the configuration's folder, or is absolute; "+
			"put the file itself there", name)
	}
	return fmt.Errorf("%s cannot be read: %w", name, err)
}
