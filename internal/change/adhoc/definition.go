package adhoc

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// definition is a file that declares new services.
type definition struct {
	ids  []string
	path string
	// kept is the copy in the configuration's folder, once there is one.
	kept *string
}

func (a *addition) definitionOf(id string) *definition {
	for _, d := range a.definitions {
		if slices.Contains(d.ids, id) {
			return d
		}
	}
	return nil
}

// compile compiles the new services as a last layer of the configuration.
// Stand-ins take the place of installed services that it does not have.
func (a *addition) compile() (_ *compile.Project, err error) {
	if a.scratch, err = os.MkdirTemp("", "svcplan-add-"); err != nil {
		return nil, err
	}
	configured, err := a.findConfiguration()
	if err == nil {
		err = a.define(configured)
	}
	if err != nil {
		return nil, err
	}
	standIns, err := a.writeStandIns(configured)
	if err != nil {
		return nil, err
	}
	layers := append(slices.Clone(a.layers), standIns)
	for _, d := range a.definitions {
		layers = append(layers, d.path)
	}
	project, err := a.load(layers)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(project.Services, func(s schema.Service) bool { return a.definitionOf(s.ID) != nil }) {
		return nil, invalid("", "There is no service to add", "Declare one whose when holds on this host.")
	}
	for _, w := range project.Warnings {
		if filepath.Dir(w.File) == a.scratch || slices.Contains(a.Files, w.File) {
			a.warnings = append(a.warnings, w.Summary+". "+w.Detail)
		}
	}
	return project, nil
}

func (a *addition) load(layers []string) (*compile.Project, error) {
	in := a.Input
	in.Layers, in.Project = layers, a.Name
	project, err := compile.Load(in)
	if faults, ok := errors.AsType[lang.Diagnostics](err); ok {
		for i, d := range faults {
			if filepath.Dir(d.File) == a.scratch { // which the user never saw
				faults[i] = lang.Diagnostic{Severity: d.Severity, Summary: d.Summary, Detail: d.Detail}
			}
		}
	}
	return project, err
}

// define finds the ids of the new services, and gives each zinit service a file.
func (a *addition) define(configured []string) error {
	for _, z := range a.Zinit {
		if err := checkZinit(z); err != nil {
			return err
		}
		a.definitions = append(a.definitions, &definition{ids: []string{z.Name}, path: filepath.Join(a.scratch, z.Name+".hcl")})
	}
	for _, path := range a.Files {
		a.definitions = append(a.definitions, &definition{ids: declaredIn(path, a.Input), path: path})
	}
	for _, d := range a.definitions {
		for _, id := range d.ids {
			if slices.Contains(configured, id) || a.definitionOf(id) != d {
				return refusal("service %s/%s %w", a.Name, id, ErrExists).Remedy("The configuration, or another of these files, declares it. Choose another name, or apply the configuration.")
			}
		}
	}
	if err := a.checkNew(a.existing); err != nil {
		return err
	}
	for i, z := range a.Zinit {
		if err := a.writeZinit(*z, a.definitions[i].path, configured); err != nil {
			return err
		}
	}
	return nil
}

// declaredIn returns the ids in a file. Its faults are left for the compiler to report.
func declaredIn(path string, in compile.Input) (ids []string) {
	doc := lang.Read(lang.Input{Layers: []string{path}, Vars: in.Vars, VarFiles: in.VarFiles, Environ: in.Environ, Host: in.Host})
	for _, f := range doc.Files {
		for _, s := range f.Root.Get("services").All() {
			ids = append(ids, s.Get("id").String())
		}
	}
	return slices.Compact(ids)
}

func checkZinit(z *zinit.Service) error {
	var faults lang.Diagnostics
	if z.Name == "" || z.Name != schematree.ID(z.Name, "") {
		faults = append(faults, invalid("", fmt.Sprintf("%.80q is not a valid name", z.Name), "Use "+schematree.Service().Properties["id"].Rule+".")...)
	}
	if z.Exec == "" {
		faults = append(faults, invalid("", "The service has no exec", "Say what it runs.")...)
	}
	for _, key := range z.Unknown {
		faults = append(faults, invalid("", fmt.Sprintf("%.80q is unknown, or has a value of the wrong type", key), "docs/adhoc.md lists the keys.")...)
	}
	if faults == nil {
		return nil
	}
	return faults
}

func invalid(file, summary, detail string) lang.Diagnostics {
	return lang.Diagnostics{{Severity: lang.Error, File: file, Summary: summary, Detail: detail}}
}

func (a *addition) writeZinit(z zinit.Service, path string, configured []string) error {
	for _, field := range []string{"requires", "wants", "after"} {
		for _, need := range z.Dependencies[field] {
			if err := a.checkDependency(z.Name, need); err != nil {
				return err
			}
		}
	}
	z.Dependencies = maps.Clone(z.Dependencies)
	z.Dependencies["conflicts"] = slices.DeleteFunc(slices.Clone(z.Dependencies["conflicts"]), func(id string) bool {
		switch other := manifest.Find(a.existing, id); {
		case a.definitionOf(id) != nil || slices.Contains(configured, id) || other != nil && !a.Persist:
		case a.Persist: // the configuration must compile without it
			a.warnings = append(a.warnings, fmt.Sprintf("%s: the conflict with %s, which is not in the configuration, was left out. It holds if that service names %[1]s.", z.Name, id))
			return true
		default:
			a.absentConflicts = append(a.absentConflicts, id)
			a.warnings = append(a.warnings, fmt.Sprintf("%s: conflicts with %s, which is not installed.", z.Name, id))
		}
		return false
	})

	text, warnings := z.HCL(a.Persist)
	for _, w := range warnings {
		a.warnings = append(a.warnings, w.Summary+". "+w.Detail)
	}
	return os.WriteFile(path, []byte(text), 0o600)
}

// writeStandIns declares the services that new ones may name, and returns the file.
func (a *addition) writeStandIns(configured []string) (path string, err error) {
	type standIn struct {
		ID       string `json:"id"`
		Command  string `json:"command"`
		Enabled  bool   `json:"enabled"`
		Schedule struct {
			Continuous bool `json:"continuous"`
		} `json:"schedule"`
	}
	byID := map[string]standIn{}
	for _, id := range a.absentConflicts {
		byID[id] = standIn{ID: id, Command: "-"}
	}
	for _, s := range a.existing {
		stand := standIn{ID: s.ID(), Command: "-", Enabled: s.Unit.Enabled}
		stand.Schedule.Continuous = s.Unit.KeepAlive
		byID[s.ID()] = stand
	}
	for _, id := range configured {
		delete(byID, id)
	}
	data, err := json.Marshal(map[string][]standIn{"services": slices.Collect(maps.Values(byID))})
	if err != nil {
		return "", err
	}
	path = filepath.Join(a.scratch, "installed.json")
	return path, os.WriteFile(path, data, 0o600)
}
