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
	taken    bool
}

func (d *directive) String() string { return d.key + "=" + d.value }

// Add reads a unit, and from beside it the other half of its pair.
func (us *Units) Add(src source.File) {
	for _, u := range us.parseUnits(src) {
		if us.byName[u.name] != nil {
			if filepath.Dir(us.byName[u.name].path) != filepath.Dir(u.path) {
				us.conv.Fail(src.At(0), "Two units are named "+u.name, "The other is "+us.byName[u.name].path+". Import them apart.")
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
			if path := filepath.Join(filepath.Dir(u.path), filepath.Base(name)); us.byName[name] == nil {
				us.readBeside(path, us.Add)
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

// parseUnits returns a file's unit, or the several that `systemctl cat` prints.
func (us *Units) parseUnits(src source.File) (units []*unit) {
	directives := us.parseDirectives(src)
	if ext := filepath.Ext(src.Path); ext == ".service" || ext == ".timer" {
		return []*unit{{name: filepath.Base(src.Path), path: src.Path, directives: directives}}
	}
	lines := strings.Split(src.Text, "\n")
	names := make([]string, len(lines)) // of the unit that each line is in
	for i, line := range lines {
		if path, ok := strings.CutPrefix(line, "# /"); ok {
			parts := strings.Split(path, "/")
			if at := slices.IndexFunc(parts, func(p string) bool { return strings.Contains(p, ".service") || strings.Contains(p, ".timer") }); at >= 0 {
				names[i] = strings.TrimSuffix(parts[at], ".d")
			}
		}
		if names[i] == "" && i > 0 {
			names[i] = names[i-1]
		}
	}
	byName := map[string]*unit{}
	for _, d := range directives {
		name := names[d.at.Line-1]
		if name == "" && d.section == "Timer" {
			name = src.Stem() + ".timer"
		} else if name == "" {
			name = src.Stem() + ".service"
		}
		if byName[name] == nil {
			byName[name] = &unit{name: name, path: src.Path}
			units = append(units, byName[name])
		}
		byName[name].directives = append(byName[name].directives, d)
	}
	return units
}

func (us *Units) parseDirectives(src source.File) (directives []*directive) {
	isComment := func(line string) bool { return strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") }
	lines, section := strings.Split(src.Text, "\n"), ""
	var comments []string
	for i := 0; i < len(lines); i++ {
		at, line := src.At(i+1), strings.TrimSpace(lines[i])
		if line == "" || isComment(line) {
			if comment := strings.Trim(line, "#; \t"); comment != "" && comment[0] != '/' { // not the name of the file
				comments = append(comments, comment)
			}
			continue
		}
		var joined strings.Builder
		for (len(line)-len(strings.TrimRight(line, `\`)))%2 == 1 {
			joined.WriteString(line[:len(line)-1] + " ")
			for line = "#"; isComment(line); {
				if i, line = i+1, ""; i < len(lines) {
					line = strings.TrimSpace(lines[i])
				}
			}
		}
		line = strings.TrimSpace(joined.String() + line)
		switch key, value, ok := strings.Cut(line, "="); {
		case strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]"):
			section = line[1 : len(line)-1]
		case !ok || section == "":
			us.conv.Warn(at, "Line was passed over", "It is no KEY=VALUE in a section, so systemd passes over it too.")
		default:
			directives = append(directives, &directive{section: section, key: strings.TrimSpace(key), value: strings.TrimSpace(value), at: at, comments: comments})
			comments = nil
		}
	}
	return directives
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

// all takes the directives with any of the keys. An empty one clears those before it.
func (u *unit) all(section string, keys ...string) (found []*directive) {
	for _, d := range u.directives {
		if d.section != section || !slices.Contains(keys, d.key) {
			continue
		}
		if d.taken = true; d.value == "" {
			found = nil
		} else {
			found = append(found, d)
		}
	}
	return found
}

// last takes a directive that is not a list. It is nil if it is not set.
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
