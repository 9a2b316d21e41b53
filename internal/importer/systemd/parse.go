package systemd

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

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
			if at := slices.IndexFunc(parts, namesUnit); at >= 0 {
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

// namesUnit reports whether a part of a path is a unit, or its folder of drop-ins.
func namesUnit(part string) bool {
	return strings.Contains(part, ".service") || strings.Contains(part, ".timer")
}

func (us *Units) parseDirectives(src source.File) (directives []*directive) {
	lines := strings.Split(src.Text, "\n")
	var section string
	var comments []string
	for i := 0; i < len(lines); i++ {
		at, line := src.At(i+1), strings.TrimSpace(lines[i])
		if line == "" || isComment(line) {
			if comment := strings.Trim(line, "#; \t"); comment != "" && comment[0] != '/' { // not the name of the file
				comments = append(comments, comment)
			}
			continue
		}
		line, i = joinContinued(lines, i)
		key, value, ok := strings.Cut(line, "=")
		switch {
		case strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]"):
			section = line[1 : len(line)-1]
		case !ok || section == "":
			us.conv.Warn(at, "Line was passed over", "It is no KEY=VALUE in a section, so systemd passes over it too.")
		default:
			directives = append(directives, &directive{
				section:  section,
				key:      strings.TrimSpace(key),
				value:    strings.TrimSpace(value),
				at:       at,
				comments: comments,
			})
			comments = nil
		}
	}
	return directives
}

// joinContinued joins lines[i] and the lines that continue it, skipping comments
// between them. It also returns the index of the last line that it used.
func joinContinued(lines []string, i int) (line string, last int) {
	var joined strings.Builder
	line = strings.TrimSpace(lines[i])
	for isContinued(line) {
		joined.WriteString(line[:len(line)-1] + " ")
		i++
		for i < len(lines) && isComment(strings.TrimSpace(lines[i])) {
			i++
		}
		line = ""
		if i < len(lines) {
			line = strings.TrimSpace(lines[i])
		}
	}
	return strings.TrimSpace(joined.String() + line), i
}

// isContinued reports whether line ends in a backslash that is not itself escaped.
func isContinued(line string) bool {
	backslashes := len(line) - len(strings.TrimRight(line, `\`))
	return backslashes%2 == 1
}

func isComment(line string) bool { return strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") }
