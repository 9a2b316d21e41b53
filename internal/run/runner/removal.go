package runner

import (
	"context"
	"errors"
	"io/fs"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// errJustRemoved means that a runner was woken while an apply was removing its service.
var errJustRemoved = errors.New("the service was removed")

// readJob reads the job file that a runner starts with.
func readJob(ctx context.Context, q *queue.Queue, ref backends.Ref, path string) (*job.File, error) {
	f, err := job.Read(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	wasApplying := awaitJobFile(ctx, q, ref)
	f, err = job.Read(path)
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return f, err
	case wasApplying:
		return nil, errJustRemoved
	}
	return nil, problem.New(problem.Service, "there is no job file %s", path).
		Remedy("`svcplan drift --fix` restores what was applied.", "svcplan drift --fix")
}

// awaitJobFile waits while a job file is missing and an apply is under way, since
// one that is rolled back puts the file back.
func awaitJobFile(ctx context.Context, q *queue.Queue, ref backends.Ref) (wasApplying bool) {
	for polls := 0; !q.Disk.Version(q.JobPath(ref)).Exists && q.Dir(ref).Applying(); polls++ {
		wasApplying = true
		if !q.Clock.Sleep(ctx, poll.Pause(polls)) {
			break
		}
	}
	return wasApplying
}

// settleRemoval is for a runner whose job file has gone. It forgets the service once that is final.
func (r *runner) settleRemoval(ctx context.Context) (isBack bool, _ error) {
	awaitJobFile(ctx, r.Queue, r.ref)
	committed := r.dir.IfCommitted(r.reloadJob)
	if committed && r.removed {
		return false, r.Forget(ctx, r.ref)
	}
	r.reloadJob()
	return !r.removed, nil
}
