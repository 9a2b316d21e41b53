package plan

import (
	"fmt"
	"os"
	"path"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/private"
	"github.com/svcplan/svcplan/internal/machine"
)

// sharesCopies reports whether other users than svcplan's own can get at the machine's copies.
func sharesCopies(m *machine.Machine) bool {
	return m.Config.Scope == backends.System && m.OS() != ospath.Windows
}

// CopyFolders lists the folders that lead to the files of a shared copy, outermost first.
func CopyFolders(m *machine.Machine, c bundle.Copy) []string {
	if !sharesCopies(m) || c.Content == nil {
		return nil
	}
	project := path.Dir(c.Dir)
	dirs := []string{path.Dir(project), project, c.Dir}
	for _, f := range c.Content.Files {
		for dir := path.Dir(f.Path); dir != "."; dir = path.Dir(dir) {
			dirs = append(dirs, path.Join(c.Dir, dir))
		}
	}
	slices.Sort(dirs)
	return slices.Compact(dirs)
}

// compareFolders finds those that a job's user cannot enter, or could change.
func (a *Actual) compareFolders(m *machine.Machine, c bundle.Copy) {
	state := a.copies[c.Dir]
	for _, dir := range CopyFolders(m, c) {
		needed := os.FileMode(0o055)
		if len(dir) < len(c.Dir) { // nobody is to list the copies
			needed = 0o011
		}
		info, err := os.Stat(m.OnDisk(dir))
		if err != nil || !a.hasModes {
			continue
		}
		a.files[dir] = &backends.File{Path: dir, Mode: info.Mode()}
		if mode := info.Mode().Perm(); mode&needed != needed {
			state.add(dir, fmt.Sprintf("its mode is %04o, which keeps a job's user from the copy of %s", mode, c.Name))
			state.reopened = append(state.reopened, backends.File{Path: dir, Mode: mode | needed})
		}
		if why := exposure(m, dir); why != "" {
			state.add(dir, why+", so the copy of "+c.Name+" is not safe from change")
			return
		}
	}
}

// exposure says why somebody other than root could change a part of a shared copy, or is "".
func exposure(m *machine.Machine, path string) string {
	if !sharesCopies(m) || !m.Live() {
		return ""
	}
	return private.Exposed(path)
}
