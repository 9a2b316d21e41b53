package apply

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Repaired is one thing that Repair did.
type Repaired struct {
	Project string `json:"project,omitempty"`
	Path    string `json:"path"`
	Detail  string `json:"detail"`
	// KeptAs is where the bad file now is.
	KeptAs string `json:"kept_as,omitempty"`
}

// repairer gathers what a repair does.
type repairer struct {
	*Applier
	repaired []Repaired
}

// Repair settles interrupted applies, and sets aside and rebuilds the corrupt
// files of the projects and of the run store. It deletes nothing, and leaves
// alone what a later release wrote.
func (a *Applier) Repair(ctx context.Context, projects []string) ([]Repaired, error) {
	r := &repairer{Applier: a}
	failures := r.repairStore(ctx)
	if errors.Is(failures, problem.ErrTooNew) {
		return nil, failures
	}
	for _, project := range projects {
		failures = errors.Join(failures, r.repairProject(ctx, project))
		r.recheck(ctx, project)
	}
	return r.repaired, failures
}

// recheck brings the recovery of what a repair has cured. It is bookkeeping, and so never fails one.
func (r *repairer) recheck(ctx context.Context, project string) {
	if r.machine.Live() {
		q := queue.New(r.machine.Disk(), nil, func(error) {})
		defer q.Close()
		_ = q.Recheck(ctx, project)
	}
}

func (r *repairer) repairStore(ctx context.Context) error {
	path := r.machine.Disk().RunsDB()
	if err := store.Check(path); !errors.Is(err, problem.ErrCorrupt) {
		return err
	}
	kept := r.asideName(path)
	// The write-ahead log goes first, so that a new store never meets the old one's.
	for _, suffix := range []string{"-wal", "-shm", ""} {
		if err := r.fsys.Rename(path+suffix, kept+suffix); err != nil && !atomicfile.IsMissing(err) {
			return err
		}
	}
	// Only now is it read, since runners could still change it under its old name.
	damaged, q := store.At(kept), queue.New(r.machine.Disk(), nil, func(error) {})
	defer damaged.Close()
	defer q.Close()
	runs, err := q.Salvage(ctx, damaged)
	detail := fmt.Sprintf("was corrupt; the history of runs begins anew, and pauses stay. "+
		"Of the runs that trigger and emit had queued, %d could be read; any others are lost", runs)
	r.repaired = append(r.repaired, Repaired{Path: path, KeptAs: kept, Detail: detail})
	return err
}

func (r *repairer) repairProject(ctx context.Context, name string) error {
	folder := r.folder(name)
	if _, err := manifest.Read(folder.Manifest()); errors.Is(err, problem.ErrTooNew) {
		return err
	}
	unlock, err := r.lock(ctx, name, "repair")
	if err != nil {
		return err
	}
	defer unlock()
	if err := r.repairJournal(ctx, name); err != nil {
		return err
	}
	applied, err := r.repairManifest(name, folder)
	if err != nil || !applied.Installed() {
		return err
	}
	return r.repairJobFiles(folder, applied)
}

func (r *repairer) repairJournal(ctx context.Context, project string) error {
	folder := r.folder(project)
	for _, path := range []string{folder.Committed(), folder.Journal()} {
		if _, err := r.readJournal(path); errors.Is(err, problem.ErrCorrupt) {
			const detail = "was corrupt, so nothing was undone; `svcplan plan` shows where the project stands"
			if err := r.replace(project, path, nil, detail); err != nil {
				return err
			}
		}
	}
	found, err := r.settle(ctx, project)
	if found && err == nil {
		const detail = "an interrupted apply is settled"
		r.repaired = append(r.repaired, Repaired{Project: project, Path: folder.Journal(), Detail: detail})
	}
	return err
}

// repairManifest rebuilds the manifest and the latest generation, each from the other.
func (r *repairer) repairManifest(project string, folder statedir.Project) (*manifest.Manifest, error) {
	latest, err := r.latestGeneration(project, folder)
	if err != nil {
		return nil, err
	}
	applied, err := manifest.Read(folder.Manifest())
	corrupt := errors.Is(err, problem.ErrCorrupt)
	lost := err == nil && !applied.Installed() && latest.Installed()
	switch {
	case corrupt && !latest.Installed():
		const detail = "was corrupt, and no generation is left to rebuild it from; run `svcplan apply --adopt`"
		return latest, r.replace(project, folder.Manifest(), nil, detail)
	case corrupt || lost:
		detail := fmt.Sprintf("rebuilt from generation %d", latest.Generation)
		return latest, r.rewrite(folder.Manifest(), latest, detail)
	case err == nil && applied.Generation > latest.Generation:
		path := manifest.GenerationPath(folder, applied.Generation)
		return applied, r.rewrite(path, applied, "rebuilt from the manifest")
	}
	return applied, err
}

// latestGeneration returns the newest sound generation, and sets the corrupt ones aside.
func (r *repairer) latestGeneration(project string, folder statedir.Project) (*manifest.Manifest, error) {
	numbers, err := manifest.Generations(folder)
	if err != nil {
		return nil, err
	}
	latest := &manifest.Manifest{}
	for _, n := range numbers {
		path := manifest.GenerationPath(folder, n)
		generation, err := manifest.Read(path)
		if err == nil {
			latest = generation
		} else if errors.Is(err, problem.ErrCorrupt) {
			err = r.replace(project, path, nil, "was corrupt")
		}
		if err != nil {
			return nil, err
		}
	}
	return latest, nil
}

// repairJobFiles restores the job files and the index where a runner could not read them.
// An edit that leaves them readable is drift, and is left alone.
func (r *repairer) repairJobFiles(folder statedir.Project, applied *manifest.Manifest) error {
	const detail = "rebuilt from the manifest"
	unreadable := func(err error) bool { return errors.Is(err, problem.ErrCorrupt) || errors.Is(err, os.ErrNotExist) }
	for _, s := range applied.Services {
		if s.IsQueueUnit() {
			continue
		}
		if _, err := job.Read(folder.Job(s.ID())); unreadable(err) {
			if err := r.replace(applied.Project, folder.Job(s.ID()), s.JobFile.Content, detail); err != nil {
				return err
			}
		}
	}
	if _, err := job.ReadIndex(folder.Index()); !unreadable(err) {
		return err
	}
	index, err := applied.EncodeIndex()
	if err != nil {
		return err
	}
	return r.replace(applied.Project, folder.Index(), index, detail)
}

func (r *repairer) rewrite(path string, m *manifest.Manifest, detail string) error {
	content, err := m.Encode()
	if err != nil {
		return err
	}
	return r.replace(m.Project, path, content, detail)
}

// replace sets aside what is at path, and writes content there unless it is nil.
func (r *repairer) replace(project, path string, content []byte, detail string) error {
	repaired := Repaired{Project: project, Path: path, Detail: detail}
	if atomicfile.Exists(path) {
		repaired.KeptAs = r.asideName(path)
		if err := r.fsys.Rename(path, repaired.KeptAs); err != nil {
			return err
		}
	}
	if content != nil {
		if err := atomicfile.MkdirAll(r.fsys, filepath.Dir(path), privateFolder); err != nil {
			return err
		}
		if err := atomicfile.Write(path, content, privateMode); err != nil {
			return err
		}
	}
	r.repaired = append(r.repaired, repaired)
	return nil
}

func (r *repairer) asideName(path string) string { return path + ".corrupt." + r.stamp() }
