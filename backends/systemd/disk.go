package systemd

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

// entry is something in a unit folder that bears a service's name.
type entry struct {
	path string
	role role
}

type role int

const (
	roleUnit role = iota
	roleMask
	roleLink
	roleDropIn
)

// scan reads each unit folder once. The manager cannot be asked instead: it
// knows nothing of a drop-in until the next reload.
func (b *backend) scan() (map[backends.Ref][]entry, error) {
	found := map[backends.Ref][]entry{}
	for _, dir := range b.overrideDirs() {
		children, err := b.readDir(dir)
		if err != nil {
			return nil, err
		}
		for _, child := range children {
			if err := b.scanChild(found, dir, child); err != nil {
				return nil, err
			}
		}
	}
	return found, nil
}

func (b *backend) scanChild(found map[backends.Ref][]entry, dir string, child fs.DirEntry) error {
	full := dir + "/" + child.Name()
	if ref, ok := parseUnit(child.Name()); ok {
		role := roleUnit
		if child.Type()&fs.ModeSymlink != 0 {
			if target, _ := os.Readlink(b.onDisk(full)); target == "/dev/null" {
				role = roleMask
			}
		}
		found[ref] = append(found[ref], entry{full, role})
		return nil
	}
	owner, isDropIns := parseUnit(strings.TrimSuffix(child.Name(), ".d"))
	if !isDropIns && path.Ext(full) != ".wants" {
		return nil
	}
	files, err := b.readDir(full)
	for _, file := range files {
		isConf := path.Ext(file.Name()) == ".conf" && file.Name()[0] != '.' && file.Name() != rearmFile
		if isDropIns && isConf {
			found[owner] = append(found[owner], entry{full + "/" + file.Name(), roleDropIn})
		} else if ref, ok := parseUnit(file.Name()); ok && !isDropIns {
			found[ref] = append(found[ref], entry{full + "/" + file.Name(), roleLink})
		}
	}
	return err
}

// readDir lists a folder. One that is absent, or that the manager could not
// read either, is empty.
func (b *backend) readDir(dir string) ([]fs.DirEntry, error) {
	children, err := os.ReadDir(b.onDisk(dir))
	absent := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
	unreadable := errors.Is(err, fs.ErrPermission) && dir != b.unitDir()
	if absent || unreadable {
		return nil, nil
	}
	return children, err
}

func parseUnit(name string) (backends.Ref, bool) {
	ref, ext, ok := label.ParseFile(name)
	return ref, ok && slices.Contains(unitExts, ext)
}

func (b *backend) List(context.Context) ([]backends.Unit, error) {
	found, err := b.scan()
	if err != nil {
		return nil, err
	}
	var units []backends.Unit
	for _, ref := range slices.SortedFunc(maps.Keys(found), label.Compare) {
		unit := backends.Unit{Ref: ref}
		for _, e := range found[ref] {
			dir := path.Dir(e.path)
			file := backends.File{Path: e.path}
			if e.role == roleLink {
				dir = path.Dir(dir)
				file.Link = path.Join(dir, path.Base(e.path))
			}
			inOurDir := dir == b.unitDir() || dir == b.runtimeDir()
			if e.role == roleMask || !inOurDir {
				continue
			}
			unit.Files = append(unit.Files, file)
			if e.role == roleLink {
				unit.Enabled = true
				isDaemon := path.Ext(e.path) == serviceExt && ref.Service != backends.QueueKeeper
				unit.KeepAlive = unit.KeepAlive || isDaemon
			}
		}
		if len(unit.Files) > 0 {
			units = append(units, unit)
		}
	}
	return units, nil
}
