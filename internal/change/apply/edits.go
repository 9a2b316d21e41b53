package apply

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/secret"
)

const (
	privateMode   = 0o600
	privateFolder = 0o700
)

func privateFile(path string, content []byte) atomicfile.Edit {
	return atomicfile.Edit{Path: path, Content: content, Mode: privateMode, FolderMode: privateFolder}
}

// serviceEdits lists what a change writes and removes.
func (a *Applier) serviceEdits(d *draft, c plan.Change) []atomicfile.Edit {
	if c.Service == plan.ProjectFiles {
		return nil
	}
	edits := a.secretEdits(d, c)
	if c.Action == plan.Create && c.StaysStopped {
		edits = append(edits, privateFile(a.folder(d.Goal.Project).Stopped(c.Service), nil))
	}
	for _, f := range c.Files {
		switch path := a.machine.OnDisk(f.Path); {
		case f.New == nil:
			edits = append(edits, atomicfile.Edit{Path: path, Remove: true, Tidy: isDropIn(path)})
		case f.Path == c.After.JobFile.Path:
			edits = append(edits, a.fileEdit(*f.New, nil))
		default:
			edits = append(edits, a.fileEdit(*f.New, d.secrets[c.Service]))
		}
	}
	for _, f := range rotatedFiles(c) {
		alreadyEdited := slices.ContainsFunc(c.Files, func(fc plan.FileChange) bool { return fc.Path == f.Path })
		if !alreadyEdited {
			edits = append(edits, a.fileEdit(f, d.secrets[c.Service]))
		}
	}
	return edits
}

// rotatedFiles lists the unit files that must take a secret's new value.
func rotatedFiles(c plan.Change) []backends.File {
	if len(c.Rotated) == 0 {
		return nil
	}
	return filesWithSecrets(c.After)
}

func (a *Applier) fileEdit(f backends.File, secrets map[string]string) atomicfile.Edit {
	edit := atomicfile.Edit{
		Path:       a.machine.OnDisk(f.Path),
		Content:    secret.Fill(f.Content, secrets),
		Mode:       f.Mode,
		Link:       f.Link,
		FolderMode: 0o755,
	}
	if strings.HasPrefix(edit.Path, a.machine.Disk().Dir+string(os.PathSeparator)) {
		edit.FolderMode = privateFolder
	}
	return edit
}

func isDropIn(path string) bool { return filepath.Ext(filepath.Dir(path)) == ".d" }

// backupEdits copies into dir whatever a change would destroy, secrets masked.
// Files in the folder of copies keep their folders.
func (a *Applier) backupEdits(dir, copies string, c plan.Change) []atomicfile.Edit {
	var edits []atomicfile.Edit
	backUp := func(name string, f backends.File) {
		path := filepath.Join(dir, c.Service, name)
		for slices.ContainsFunc(edits, func(e atomicfile.Edit) bool { return e.Path == path }) {
			path += "~"
		}
		edit := privateFile(path, f.Content)
		if f.Link != "" {
			edit.Content = []byte("A symbolic link to " + f.Link + "\n")
		}
		edits = append(edits, edit)
	}
	for _, f := range c.Files {
		if !f.NeedsBackup() {
			continue
		}
		path := a.machine.OnDisk(f.Path)
		name := filepath.Base(path)
		if isDropIn(path) {
			name = filepath.Join(filepath.Base(filepath.Dir(path)), name)
		}
		if inner, inCopy := strings.CutPrefix(path, copies); inCopy {
			name = inner
		}
		backUp(name, *f.Old)
	}
	if edited := c.Was.State.Edited; edited != nil && c.Reload {
		backUp("from-"+a.machine.Name+".xml", backends.File{Content: edited})
	}
	return edits
}
