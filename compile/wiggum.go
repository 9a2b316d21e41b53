package compile

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/lang"
)

// layout is a project of the Chief Wiggum scheduler: HOME/config/services.json, with the
// programs and handlers of that home, and ROOT/.ralph/services.json on top. Often both are one folder.
type layout struct {
	// root is where jobs run. It is "" if the configuration has neither file.
	root string
	// home is "" without the first file.
	home string
	// files has the root value of each, by its folder.
	files map[string]*lang.Value
}

// findLayout notes the layout, and gives the project its handlers unless it names its own.
func (c *compiler) findLayout() {
	l := &c.layout
	l.files = map[string]*lang.Value{}
	var project string
	for _, f := range c.doc.Files {
		dir := f.Root.Place.Dir()
		switch name := filepath.Base(fileOf(f.Root)); {
		case name != "services.json":
		case filepath.Base(dir) == ".ralph":
			project, l.files[dir] = filepath.Dir(dir), f.Root
		case filepath.Base(dir) == "config" && f.Root.Get("version") != nil:
			l.home, l.files[dir] = filepath.Dir(dir), f.Root
		}
	}
	if l.root = cmp.Or(project, l.home); l.root == "" {
		return
	}
	if overrides := filepath.Join(l.root, ".ralph", "services.json"); project == "" && c.sees(overrides) {
		c.warn(l.files[filepath.Join(l.home, "config")].Get("version"), "The project's overrides are not read",
			"Chief Wiggum would also read "+overrides+". Name it with a second -f.")
	}
	if c.top.Get("settings", "handlers") != nil {
		return
	}
	for _, dir := range slices.Compact([]string{cmp.Or(l.home, l.root), l.root}) {
		for _, name := range []string{"service-handlers", "services"} { // it was renamed
			if handlers := filepath.Join(dir, "lib", name); c.confined || c.sees(handlers) {
				glob := c.os().Join(escapeGlob(c.os(), handlers), "*.sh")
				c.project.Settings.Handlers = append(c.project.Settings.Handlers, glob)
			}
		}
	}
}

// sees reports whether there is a file at path, for a compiler that may look.
func (c *compiler) sees(path string) bool {
	if c.confined {
		return false
	}
	_, err := os.Stat(path)
	return err == nil
}

// holds reports whether v was written in one of the layout's files.
func (l *layout) holds(v *lang.Value) bool {
	file := l.files[v.Place.Dir()]
	return file != nil && fileOf(file) == fileOf(v)
}

func fileOf(v *lang.Value) string { return v.Place.Locate(lang.Diagnostic{}).File }

// fitToLayout gives a service of the layout the folder and the variables that Chief Wiggum would.
func (d *draft) fitToLayout() {
	l := &d.layout
	if l.root == "" || !l.holds(d.value) {
		return
	}
	d.moveToRoot()
	env := &lang.Value{Kind: lang.Object, Key: "env", Place: d.value.Place}
	for name, value := range map[string]string{
		"PROJECT_DIR": l.root, "RALPH_DIR": d.os().Join(l.root, ".ralph"), "WIGGUM_HOME": l.home, "SERVICE_ID": d.id,
	} {
		if value != "" && d.value.Get("secrets", name) == nil {
			env = with(env, text(name, value, d.value))
		}
	}
	d.value = with(d.value, merge(env, cmp.Or(d.value.Get("env"), env)))

	if bin := filepath.Join(l.home, "bin"); l.home != "" && (d.confined || d.sees(bin)) {
		folders := append(slices.Clone(d.value.Get("path").All()), text("", bin, d.value))
		d.value = with(d.value, &lang.Value{Kind: lang.List, Key: "path", Members: folders, Place: d.value.Place})
	}
}

// moveToRoot resolves the working folder against the project's root, and not against the file's own
// folder. A service that was written for the latter, and would break, stays where it is.
func (d *draft) moveToRoot() {
	dir := d.value.Get("working_dir")
	relative, earlier := ".", d.project.host.Home
	switch {
	case dir == nil && d.wiggum: // it was reset, to the home folder
		return
	case dir == nil:
	case !d.layout.holds(dir) || !filepath.IsLocal(dir.Text) || isAbs(dir.Text) || inHome(d.os(), dir.Text):
		return
	default:
		relative, earlier = dir.Text, dir.Place.Dir()
	}
	for _, path := range append(d.namedFiles(), ".") {
		path = filepath.Join(relative, path)
		if d.sees(filepath.Join(earlier, path)) && !d.sees(filepath.Join(d.layout.root, path)) {
			d.warn(d.value, "The service does not run in the project's root",
				"It names "+path+", which is in "+earlier+" and not in "+d.layout.root+". "+
					"Move that, or give working_dir as an absolute path.")
			return
		}
	}
	d.value = with(d.value, text("working_dir", d.os().Join(d.layout.root, relative), cmp.Or(dir, d.value)))
}

// namedFiles lists the words of the service's commands and conditions that could be relative paths.
func (d *draft) namedFiles() (paths []string) {
	values := []*lang.Value{
		d.value.Get("execution", "command"),
		d.value.Get("condition", "command"),
		d.value.Get("condition", "file_exists"),
	}
	for _, stage := range d.value.Get("stages").All() {
		values = append(values, stage.Get("command"))
	}
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`;&|<>()"'=`, r) }
	for _, v := range values {
		for _, item := range append([]*lang.Value{v}, v.All()...) {
			paths = append(paths, strings.FieldsFunc(item.String(), isSeparator)...)
		}
	}
	// A bare word is more often a program or an argument, unless it has an extension.
	return slices.DeleteFunc(paths, func(word string) bool {
		return !strings.ContainsAny(word, "./") || isAbs(word) || word == "services.json"
	})
}
