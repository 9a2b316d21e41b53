// Package compile turns a configuration into fully resolved services, and those
// into what schedulers and runners need.
//
// Start with [Load], which applies defaults, groups, layers and overrides and
// checks that the result can work. [Project.Jobs] then fits the services to one
// machine. Neither writes a file, runs a command or reads a secret, and equal
// inputs give equal results.
package compile

import (
	"io/fs"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// Input says what to compile, and for which host.
type Input struct {
	// Layers are files or folders, from weakest to strongest. With none, those
	// that [Find] returns are used.
	Layers []string
	// Vars sets variables by name, as --var does. It overrides VarFiles.
	Vars map[string]string
	// VarFiles are files that set variables, from weakest to strongest. They override Environ.
	VarFiles []string
	// Environ holds NAME=VALUE entries. Those that start with SVCPLAN_VAR_ set
	// variables, and [Find] is given them all.
	Environ []string
	// IgnoreUndeclared lets Vars and VarFiles name variables that are not declared, as Environ may.
	IgnoreUndeclared bool
	// Host is the machine that the configuration is evaluated for.
	Host lang.Host
	// Project, if set, overrides the project's name.
	Project string
	// FS, if set, stands for the folder Dir, and no layer outside it is read.
	FS  fs.FS
	Dir string
	// Overlay holds the content of files by path. A layer that it names is read
	// from it, and need not exist.
	Overlay map[string][]byte
}

// Project is a compiled configuration.
type Project struct {
	// Name is [Input.Project], else the configuration's project, else one made from Source.
	Name string
	// Source is the canonical folder of the first layer.
	Source   string
	Settings schema.Settings
	// Services are in the order of their ids.
	Services []schema.Service
	// Warnings are the diagnostics that did not stop [Load].
	Warnings lang.Diagnostics
	// Ephemeral may be set before calling Jobs, for services that a reboot takes away.
	Ephemeral bool

	host   lang.Host
	lanes  map[string]schema.Lane
	agents map[string]schema.Agent
	// disabledTimers are as in the job file, by their target.
	disabledTimers map[string]map[string]string
	// values are the services as merged, for their places.
	values map[string]*lang.Value
	// leftOut has the services and overrides whose "when" is false, by service.
	leftOut map[string][]*lang.Value

	bundled
}

// Load reads and compiles a configuration. Its error is a [lang.Diagnostics]
// that holds everything found wrong.
func Load(in Input) (*Project, error) { return Parse(in).Load(in.Host) }

// Configuration is one that has been read, and can be compiled for any number of
// hosts. It is safe for concurrent use.
type Configuration struct {
	// parsed is nil if no layer was found.
	parsed  *lang.Parsed
	project string
	// confined means that it was read from [Input.FS].
	confined bool
}

// Parse does the part of [Load] that is the same for all hosts, and so passes over
// in.Host. What is wrong with the configuration is told when it is loaded.
func Parse(in Input) *Configuration {
	if len(in.Layers) == 0 {
		in.Layers = Find(in.Environ)
	}
	c := &Configuration{project: in.Project, confined: in.FS != nil}
	if len(in.Layers) > 0 {
		c.parsed = lang.Parse(lang.Input{
			Layers: in.Layers, Vars: in.Vars, VarFiles: in.VarFiles, Environ: in.Environ,
			IgnoreUndeclared: in.IgnoreUndeclared, FS: in.FS, Dir: in.Dir, Overlay: in.Overlay,
		})
	}
	return c
}

// Hosts returns the machines that the configuration lists.
func (c *Configuration) Hosts() lang.HostBlocks {
	if c.parsed == nil {
		return nil
	}
	return c.parsed.Hosts()
}

// Load is [Load] for one host.
func (c *Configuration) Load(host lang.Host) (*Project, error) {
	if c.parsed == nil {
		return nil, lang.Diagnostics{{
			Severity: lang.Error,
			Summary:  "No configuration found",
			Detail: "There is no svcplan.hcl or svcplan.json here. " +
				"Name one with -f, or run `svcplan init` to start one.",
		}}
	}
	doc := c.parsed.Evaluate(host)
	p := &Project{Source: doc.Dir, host: host, values: map[string]*lang.Value{}}
	p.bundled = bundle.Attach(bundle.SetOf(doc))
	if len(doc.Files) > 0 {
		work := &compiler{doc: doc, project: p, bases: map[string]*lang.Value{}, urlErrors: map[string]error{}}
		work.confined = c.confined
		work.compile(c.project)
	}
	if doc.Failed() {
		return nil, doc.Diagnostics()
	}
	p.Warnings = doc.Diagnostics()
	return p, nil
}

// Diagnose returns d pointing at a service's field, such as "execution.command",
// or at the nearest thing around it that was written down. "" is the service.
func (p *Project) Diagnose(id, field string, d lang.Diagnostic) lang.Diagnostic {
	v, _ := descend(p.values[id], strings.Split(field, "."))
	return placeOf(v).Locate(d)
}

// Origin returns the FILE:LINE that set the value at a path of keys and list
// indexes in a service, or "" for a built-in default.
func (p *Project) Origin(id string, path ...string) string {
	if v, exact := descend(p.values[id], path); exact {
		return placeOf(v).String()
	}
	return ""
}

// descend follows path for as long as it can.
func descend(v *lang.Value, path []string) (deepest *lang.Value, exact bool) {
	for _, step := range path {
		next := v.Get(step)
		i, err := strconv.Atoi(step)
		isIndex := err == nil && 0 <= i && i < len(v.All())
		if next == nil && isIndex {
			next = v.Members[i]
		}
		if next == nil {
			return v, false
		}
		v = next
	}
	return v, true
}

func placeOf(v *lang.Value) lang.Place {
	if v == nil {
		return lang.Place{}
	}
	return v.Place
}
