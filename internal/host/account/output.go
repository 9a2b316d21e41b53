package account

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// WriteOutput replaces a file that lies outside the state folder, and makes its parents.
// Where another account can change the path, root stays within that account's folder.
// A link that leads out of it is followed with that account's rights.
func WriteOutput(path string, content []byte, mode fs.FileMode) error {
	write := func() error {
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		return atomicfile.Write(path, content, mode)
	}
	if os.Geteuid() != 0 {
		return write()
	}
	step, found := findOpenStep(filepath.Dir(path), nil)
	if !found {
		return write()
	}
	err := writeWithin(step.dir, filepath.Join(step.rest, filepath.Base(path)), content, mode)
	if err == nil {
		return nil
	}
	if owner, _ := Lookup(strconv.Itoa(int(step.owner))); owner.isLesser() && threadsHaveRights {
		err = owner.Do(write)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s, on whose path others than root can change %s: %w", path, step.dir, err)
	}
	return nil
}

// writeWithin replaces the file at name, following no link out of dir.
func writeWithin(dir, name string, content []byte, mode fs.FileMode) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	temporary := filepath.Join(filepath.Dir(name), "."+filepath.Base(name)+"."+atomicfile.NewID())
	file, err := root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer root.Remove(temporary) //nolint:errcheck // after the rename it is gone
	defer file.Close()
	if _, err := file.Write(content); err != nil {
		return err
	}
	if err := file.Chmod(mode); err != nil { // whatever the umask
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	return root.Rename(temporary, name)
}
