package runner

import (
	"errors"
	"io/fs"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// AppliedJobs returns the job files that a project's manifest has, by id.
type AppliedJobs func(statedir.Project) (map[string]*job.File, error)

func (read AppliedJobs) read(project statedir.Project) (map[string]*job.File, error) {
	if read == nil {
		return nil, nil
	}
	return read(project)
}

func fileWith(target outbox.Target, files []*job.File) *job.File {
	for _, f := range files {
		if _, found := target.In(f); found {
			return f
		}
	}
	return nil
}

// jobFiles returns a service's job file as it was applied and as it is on the disk, as far as
// those can be read. An alert may be about the very fact that the second is gone, or edited.
func (r *retrier) jobFiles(id string) (files []*job.File, removed bool) {
	applied, manifestErr := r.applied()
	if f := applied[id]; f != nil {
		files = append(files, f)
	}
	f, err := r.JobAt(r.JobPath(r.ref(id)))
	if err == nil {
		files = append(files, f)
	}
	return files, len(files) == 0 && manifestErr == nil && errors.Is(err, fs.ErrNotExist)
}

// follow deals with the alerts of a target or a service that is gone, once no apply can bring that back.
func (r *retrier) follow(box *outbox.Box) {
	dir := r.Dir(r.ref(box.Service))
	dir.IfCommitted(func() {
		if !r.Disk.Version(r.folder.Manifest()).Same(r.manifest) {
			return // the next round reads it
		}
		switch files, removed := r.jobFiles(box.Service); {
		case len(files) > 0:
			box.Follow(files[0], files[1:]...)
		case removed && !dir.Alive(): // its last runner has the first try
			r.DiscardAlerts(r.ref(box.Service))
		}
	})
}

// discardIfRemoved gives up the alerts of a removed service's last run, since its queue unit may be gone too.
func discardIfRemoved(q *queue.Queue, ref backends.Ref, appliedJobs AppliedJobs) {
	if q.Disk.Version(q.JobPath(ref)).Exists {
		return
	}
	q.Dir(ref).IfCommitted(func() {
		applied, err := appliedJobs.read(q.State.Project(ref.Project))
		if err == nil && applied[ref.Service] == nil {
			q.DiscardAlerts(ref)
		}
	})
}
