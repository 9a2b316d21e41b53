package adhoc

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/schema"
)

// header starts the files that add writes, and that remove may therefore delete.
const header = "# Written by `svcplan add`. `svcplan remove` deletes this file.\n\n"

// projectFile names the project in a folder that add made. No id starts with _.
const projectFile = "_project.hcl"

// ownFolder is the configuration of a project that has no other.
func (p *Project) ownFolder() string {
	m := p.Machine
	switch {
	case m.OS() == ospath.Windows:
		return m.OnDisk(m.OS().Join(m.Config.StateDir, "config", p.Name))
	case m.Config.Scope == backends.System:
		return m.OnDisk("/etc/svcplan/" + p.Name)
	default:
		return m.OnDisk(m.OS().Join(m.Config.ConfigHome, "svcplan", p.Name))
	}
}

// findConfiguration chooses the layers and the folder, and returns the ids that they declare.
func (a *addition) findConfiguration() (ids []string, err error) {
	a.layers = a.Input.Layers
	if len(a.layers) == 0 && a.Persist {
		if a.layers, err = a.useOwnFolder(); err != nil {
			return nil, err
		}
	}
	if len(a.layers) == 0 {
		return nil, nil
	}
	project, err := a.load(a.layers)
	if err != nil {
		return nil, err
	}
	for _, s := range project.Services {
		ids = append(ids, s.ID)
	}
	a.folder = project.Source
	return ids, nil
}

func (a *addition) useOwnFolder() (layers []string, err error) {
	folder := a.ownFolder()
	resolved, _ := filepath.EvalSymlinks(folder)
	source := a.applied.Source
	configuredElsewhere := source != "" && source != resolved
	if a.applied.Installed() && configuredElsewhere {
		const format = "%w: project %s has its configuration in %s"
		return nil, problem.New(problem.Usage, format, ErrPersist, a.Name, source).
			Remedy("Name it with -f, as you do for apply.")
	}
	if path := filepath.Join(folder, projectFile); !atomicfile.Exists(path) {
		text := fmt.Sprintf("project = %q\n\nsettings { scope = %q }\n", a.Name, a.Machine.Config.Scope)
		if err = os.MkdirAll(folder, 0o755); err == nil {
			err = atomicfile.Write(path, []byte(text), 0o644)
		}
	}
	return []string{folder}, cannotPersist(err)
}

func cannotPersist(err error) error {
	if err == nil {
		return nil
	}
	return refusal("%w: %w", ErrPersist, err).
		Remedy("Nothing was added. Fix the configuration's folder, or add the service without persisting it.")
}

// persist writes the new services into the configuration's folder, and compiles
// them there, so that what is installed is what the next apply will want.
func (a *addition) persist(draft *compile.Project) (*compile.Project, error) {
	layers := slices.Clone(a.layers)
	for _, d := range a.definitions {
		if err := a.writeDefinition(d); err != nil {
			return nil, err
		}
		if info, err := os.Stat(layers[0]); err != nil || !info.IsDir() {
			layers = append(layers, *d.persisted)
			a.warnf("%s is not part of %s. "+
				"From now on apply the whole folder, with `-f %s`, or the service will be removed.",
				filepath.Base(*d.persisted), layers[0], a.folder)
		}
	}
	project, err := a.load(layers)
	if err != nil {
		return nil, err
	}
	for _, s := range draft.Services {
		d := a.definitionOf(s.ID)
		same := func(other schema.Service) bool { return other.ID == s.ID && reflect.DeepEqual(s, other) }
		fromFile := d != nil && slices.Contains(a.Files, d.path)
		if fromFile && !slices.ContainsFunc(project.Services, same) {
			return nil, invalid(d.path, "The service would mean something else in "+a.folder,
				"Make its relative paths absolute, or move the file there yourself and apply.")
		}
	}
	return project, nil
}

func (a *addition) writeDefinition(d *definition) error {
	if len(d.ids) != 1 {
		return invalid(d.path, "A file to persist must declare one service",
			"For several, move the file into the configuration's folder and apply.")
	}
	if len(bundle.SetOf(read(d.path, a.Input))) > 0 {
		return invalid(d.path, "A file with bundles cannot be persisted",
			"Move it and what it bundles into "+a.folder+", and apply.")
	}
	text, err := a.asHCL(d.path)
	if err != nil {
		return err
	}
	path := filepath.Join(a.folder, d.ids[0]+".hcl")
	claim, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return refusal("%w: %s is there already", ErrPersist, path).
			Remedy("Choose another name, or move that file away.")
	} else if err != nil {
		return cannotPersist(err)
	}
	d.persisted = &path
	return cannotPersist(errors.Join(claim.Close(), atomicfile.Write(path, []byte(header+text), 0o600)))
}

// asHCL returns a definition's text, converted if it is JSON.
func (a *addition) asHCL(path string) (string, error) {
	if a.isGenerated(path) {
		return string(a.generated[path]), nil
	}
	text, err := textfile.Read(path)
	if err != nil || !strings.HasPrefix(strings.TrimSpace(text.Content), "{") {
		return strings.TrimPrefix(text.Content, header), err
	}
	converted, err := importer.Import(importer.Input{Paths: []string{path}, Read: os.ReadFile, From: "json"})
	if err != nil {
		return "", err
	}
	return converted.HCL, nil
}

// removePersisted takes back the files of an addition that failed.
func (a *addition) removePersisted() {
	for _, d := range a.definitions {
		if d.persisted == nil {
			continue
		}
		if err := os.Remove(*d.persisted); err != nil {
			a.Applier.Warn("The next apply would install " + d.ids[0] + ": " + err.Error())
		}
	}
}

// writtenByAdd returns the file in folder that add wrote for the service alone, or "".
func (p *Project) writtenByAdd(folder, id string) string {
	if folder == "" {
		return ""
	}
	path := filepath.Join(folder, id+".hcl")
	text, err := textfile.Read(path)
	if err != nil || !strings.HasPrefix(text.Content, header) {
		return ""
	}
	if !slices.Equal(declaredIn(path, p.Input), []string{id}) {
		return ""
	}
	return path
}
