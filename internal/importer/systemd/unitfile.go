package systemd

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

// unit is a systemd unit, with its drop-ins.
type unit struct {
	name       string // with its suffix
	path       string
	directives []*directive
}

type directive struct {
	section, key, value string
	at                  source.Place
	// comments are those above it.
	comments []string
	// taken means that the directive has been converted, and so must not pass through.
	taken bool
}

func (d *directive) String() string { return d.key + "=" + d.value }

// Add reads a unit, and from beside it the other half of its pair.
func (us *Units) Add(src source.File) {
	for _, u := range us.parseUnits(src) {
		if other := us.byName[u.name]; other != nil {
			if filepath.Dir(other.path) != filepath.Dir(u.path) {
				us.conv.Fail(src.At(0), "Two units are named "+u.name,
					"The other is "+other.path+". Import them apart.")
			}
			continue
		}
		us.byName[u.name] = u
		if src.Path == "-" {
			continue
		}
		us.addDropIns(u)
		partner := strings.TrimSuffix(u.name, ".service") + ".timer"
		if u.isTimer() {
			partner = u.target()
		}
		for _, name := range []string{partner, templateOf(partner)} {
			if us.byName[name] == nil {
				us.readBeside(filepath.Join(filepath.Dir(u.path), filepath.Base(name)), us.Add)
			}
		}
	}
}

func (us *Units) addDropIns(u *unit) {
	entries, _ := os.ReadDir(u.path + ".d") // most units have none
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".conf" && !source.IsLeftover(entry.Name()) {
			us.readBeside(filepath.Join(u.path+".d", entry.Name()), func(src source.File) {
				u.directives = append(u.directives, us.parseDirectives(src)...)
			})
		}
	}
}

// readBeside uses a file that the user did not name, if it is there.
func (us *Units) readBeside(path string, use func(source.File)) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return
	}
	if src, err := us.conv.Read(path); err != nil {
		us.conv.Fail(source.Place{Path: path}, "File cannot be read", err.Error()+".")
	} else if src != nil {
		use(*src)
	}
}

func (u *unit) isTimer() bool { return strings.HasSuffix(u.name, ".timer") }

// target returns the name of the service that a timer starts.
func (u *unit) target() string {
	if d := u.last("Timer", "Unit"); d != nil {
		return d.value
	}
	return strings.TrimSuffix(u.name, ".timer") + ".service"
}

// templateOf returns backup@.service for backup@home.service.
func templateOf(name string) string {
	if prefix, _, ok := strings.Cut(name, "@"); ok {
		return prefix + "@" + filepath.Ext(name)
	}
	return name
}

// all returns the directives with any of the keys, and marks them taken. An empty one clears those before it.
func (u *unit) all(section string, keys ...string) (found []*directive) {
	for _, d := range u.directives {
		if d.section != section || !slices.Contains(keys, d.key) {
			continue
		}
		d.taken = true
		if d.value == "" {
			found = nil
		} else {
			found = append(found, d)
		}
	}
	return found
}

// last is [unit.all] for a directive that is not a list. It returns nil if that is not set.
func (u *unit) last(section string, keys ...string) *directive {
	if found := u.all(section, keys...); len(found) > 0 {
		return found[len(found)-1]
	}
	return nil
}

// value is the value of [unit.last], or "".
func (u *unit) value(section string, keys ...string) string {
	if d := u.last(section, keys...); d != nil {
		return d.value
	}
	return ""
}
