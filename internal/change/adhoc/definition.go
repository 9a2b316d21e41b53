package adhoc

import (
	"encoding/json"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// definition is a layer that declares new services: a file of the user's, or a generated one.
type definition struct {
	ids  []string
	path string
	// persisted is the copy in the configuration's folder, once there is one.
	persisted *string
}

// generatedPath names a layer that exists only in memory.
func generatedPath(name string) string { return filepath.Join("(generated)", name) }

func (a *addition) isGenerated(path string) bool {
	_, found := a.generated[path]
	return found
}

func (a *addition) definitionOf(id string) *definition {
	for _, d := range a.definitions {
		if slices.Contains(d.ids, id) {
			return d
		}
	}
	return nil
}

func (a *addition) isNew(id string) bool { return a.definitionOf(id) != nil }

// compile compiles the new services as a last layer of the configuration.
// Stubs take the place of installed services that it does not have.
func (a *addition) compile() (*compile.Project, error) {
	configured, err := a.findConfiguration()
	if err != nil {
		return nil, err
	}
	if err := a.define(configured); err != nil {
		return nil, err
	}
	stubs, err := a.generateStubs(configured)
	if err != nil {
		return nil, err
	}
	layers := append(slices.Clone(a.layers), stubs)
	for _, d := range a.definitions {
		layers = append(layers, d.path)
	}
	project, err := a.load(layers)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(project.Services, func(s schema.Service) bool { return a.isNew(s.ID) }) {
		return nil, invalid("", "There is no service to add", "Declare one whose when holds on this host.")
	}
	for _, w := range project.Warnings {
		if a.isGenerated(w.File) || slices.Contains(a.Files, w.File) {
			a.warnf("%s. %s", w.Summary, w.Detail)
		}
	}
	return project, nil
}

func (a *addition) load(layers []string) (*compile.Project, error) {
	in := a.Input
	in.Layers, in.Overlay = layers, a.generated
	in.Project = a.Name
	project, err := compile.Load(in)
	if faults, ok := errors.AsType[lang.Diagnostics](err); ok {
		for i, d := range faults {
			if a.isGenerated(d.File) { // which the user never saw
				faults[i] = lang.Diagnostic{Severity: d.Severity, Summary: d.Summary, Detail: d.Detail}
			}
			if strings.HasPrefix(d.Summary, "Unknown service ") { // in the words that any other add has for it
				faults[i].Summary += ": " + ErrMissingDependency.Error() + " in project " + a.Name
			}
		}
	}
	return project, err
}

// define finds the ids of the new services, and generates a layer for each zinit service.
func (a *addition) define(configured []string) error {
	for _, z := range a.Zinit {
		if err := checkZinit(z); err != nil {
			return err
		}
		a.definitions = append(a.definitions, &definition{ids: []string{z.Name}, path: generatedPath(z.Name + ".hcl")})
	}
	for _, path := range a.Files {
		a.definitions = append(a.definitions, &definition{ids: declaredIn(path, a.Input), path: path})
	}
	for _, d := range a.definitions {
		for _, id := range d.ids {
			if slices.Contains(configured, id) || a.definitionOf(id) != d {
				return refusal("service %s/%s %w", a.Name, id, ErrExists).
					Remedy("The configuration, or another of these files, declares it. " +
						"Choose another name, or apply the configuration.")
			}
		}
	}
	if err := a.checkNew(a.existing); err != nil {
		return err
	}
	for i, z := range a.Zinit {
		hcl, err := a.convertZinit(*z, configured)
		if err != nil {
			return err
		}
		a.generated[a.definitions[i].path] = []byte(hcl)
	}
	return nil
}

// read reads one file. Its faults are left for the compiler to report.
func read(path string, in compile.Input) *lang.Document {
	return lang.Read(lang.Input{
		Layers: []string{path}, Vars: in.Vars, VarFiles: in.VarFiles, Environ: in.Environ, Host: in.Host,
	})
}

// declaredIn returns the ids in a file.
func declaredIn(path string, in compile.Input) (ids []string) {
	for _, f := range read(path, in).Files {
		for _, s := range f.Root.Get("services").All() {
			ids = append(ids, s.Get("id").String())
		}
	}
	return slices.Compact(ids)
}

func invalid(file, summary, detail string) lang.Diagnostics {
	return lang.Diagnostics{{Severity: lang.Error, File: file, Summary: summary, Detail: detail}}
}

// generateStubs declares the services that new ones may name, and returns the path of that layer.
func (a *addition) generateStubs(configured []string) (path string, err error) {
	type stub struct {
		ID       string `json:"id"`
		Command  string `json:"command"`
		Enabled  bool   `json:"enabled"`
		Schedule struct {
			Continuous bool `json:"continuous"`
		} `json:"schedule"`
	}
	byID := map[string]stub{}
	for _, id := range a.absentConflicts {
		byID[id] = stub{ID: id, Command: "-"}
	}
	for _, s := range a.existing {
		installed := stub{ID: s.ID(), Command: "-", Enabled: s.Unit.Enabled}
		installed.Schedule.Continuous = s.Unit.KeepAlive
		byID[s.ID()] = installed
	}
	for _, id := range configured {
		delete(byID, id)
	}
	path = generatedPath("installed.json")
	a.generated[path], err = json.Marshal(map[string][]stub{"services": slices.Collect(maps.Values(byID))})
	return path, err
}
