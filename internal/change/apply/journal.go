package apply

import (
	"encoding/json"
	"errors"
	"os"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/problem"
)

const journalFormat = 1

// journal is all that is needed to undo an apply from any point, or to clear up
// after one that was committed. It records no progress: every step of either is
// harmless where there is nothing to do. Its JSON keys are a stored format, which
// later releases must read.
type journal struct {
	Format  int    `json:"format"`
	Project string `json:"project"`
	// Scope is for a runner that settles the apply. The first release leaves it out.
	Scope backends.Scope `json:"scope,omitempty"`
	// Files change before the scheduler is told, and the Record after.
	Files  *atomicfile.Batch `json:"files"`
	Record *atomicfile.Batch `json:"record"`

	// Held is how the scheduler held each unit that the apply reloads.
	Held []backends.Target `json:"held,omitempty"`
	// Started are the daemons that the apply starts, and Stopped those that it
	// finds running and stops.
	Started waves `json:"started,omitempty"`
	Stopped waves `json:"stopped,omitempty"`
	// Created are the services whose run state is dropped if the apply is undone,
	// and Deleted those whose run state is dropped if it is committed.
	Created []string `json:"created,omitempty"`
	Deleted []string `json:"deleted,omitempty"`
	// QueueUnit is set if the apply removes that. It goes only after the commit, since
	// until then it is what would settle the apply at a boot.
	QueueUnit *backends.Unit `json:"queue_unit,omitempty"`
}

func (a *Applier) writeJournal(j *journal) error {
	content, err := json.Marshal(j)
	if err != nil {
		return err
	}
	path := a.folder(j.Project).Journal()
	return atomicfile.WriteVia(a.fsys, path, tempJournal(path), content, privateMode)
}

func tempJournal(path string) string { return path + ".new" }

// readJournal returns nil if there is none at path.
func (a *Applier) readJournal(path string) (*journal, error) {
	content, err := os.ReadFile(path)
	if atomicfile.IsMissing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var j journal
	err = json.Unmarshal(content, &j)
	if j.Format > journalFormat {
		return nil, problem.TooNew(path, j.Format, journalFormat)
	}
	complete := j.Format >= 1 && j.Files != nil && j.Record != nil
	if err == nil && !complete {
		err = errors.New("parts of it are missing")
	}
	if err != nil {
		return nil, problem.Corrupt(path, err)
	}
	j.Files.Resume(a.fsys, a.machine.Config.Root)
	j.Record.Resume(a.fsys, a.machine.Config.Root)
	return &j, nil
}

// InterruptedScope returns the scope of the apply whose journal is in folder, or "" if that cannot be read.
func InterruptedScope(folder statedir.Project) backends.Scope {
	var j journal
	for _, path := range []string{folder.Journal(), folder.Committed()} {
		if content, err := os.ReadFile(path); err == nil && json.Unmarshal(content, &j) == nil && j.Scope != "" {
			return j.Scope
		}
	}
	if applied, err := manifest.Read(folder.Manifest()); err == nil {
		return applied.Scope
	}
	return ""
}

// dropJournal removes a journal durably, which ends its transaction.
func (a *Applier) dropJournal(project, path string) error {
	if err := atomicfile.Discard(a.fsys, path); err != nil {
		return err
	}
	return a.fsys.Sync(a.folder(project).Dir)
}
