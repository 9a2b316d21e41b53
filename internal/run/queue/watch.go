package queue

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/schedule"
)

// Files looks at the paths that a service watches, with the rights of its user.
type Files interface {
	// Stamp is [filestamp.Of].
	Stamp(_ context.Context, _ *job.File, path string, topOnly bool) filestamp.Stamp
	// Content is [filestamp.Content].
	Content(_ context.Context, _ *job.File, path string) (string, error)
}

// AskSecondLook has the queue unit wake a job if the paths that it watches are not as its runner last saw them.
func (q *Queue) AskSecondLook(ref backends.Ref) {
	if f, err := q.Job(ref); err == nil && f.Service.Enabled && job.Watched(f.Service.Schedule) != nil {
		q.Warn(q.Dir(ref).SetSecondLook(true))
	}
}

// SecondLooks lists the services whose runners have asked for a look at their watched paths.
func (q *Queue) SecondLooks(project string) (ids []string) {
	for _, name := range q.Disk.List(q.State.Project(project).Wake()) {
		if id, ok := strings.CutPrefix(name, store.SecondLookPrefix); ok {
			ids = append(ids, id)
		}
	}
	return ids
}

const (
	longestLook = 2 * time.Minute
	// longestTopLook is short, since such a look holds up the queue unit.
	longestTopLook = 3 * time.Second
)

type realFiles struct {
	// options are those of the job file that was last asked about, since finding a user may start a process.
	file    *job.File
	options filestamp.Options
}

func (r *realFiles) optionsOf(f *job.File) (filestamp.Options, error) {
	if r.file != f {
		user, err := f.User()
		if err != nil {
			return filestamp.Options{}, err
		}
		r.file, r.options = f, filestamp.Options{User: user, Skip: f.StateDir}
	}
	return r.options, nil
}

func (r *realFiles) Stamp(ctx context.Context, f *job.File, path string, topOnly bool) filestamp.Stamp {
	options, err := r.optionsOf(f)
	if err != nil {
		return filestamp.Stamp{Err: err}
	}
	limit := longestLook
	if options.TopOnly = topOnly; topOnly {
		limit = longestTopLook
	}
	stamp, err := within(ctx, limit, path, func() (filestamp.Stamp, error) {
		stamp := filestamp.Of(path, options)
		return stamp, stamp.Err
	})
	stamp.Err = err
	return stamp
}

func (r *realFiles) Content(ctx context.Context, f *job.File, path string) (string, error) {
	options, err := r.optionsOf(f)
	if err != nil {
		return "", err
	}
	return within(ctx, longestLook, path, func() (string, error) { return filestamp.Content(path, options) })
}

// within leaves a look behind when its time is up, since one at a dead network mount never returns.
func within[T any](ctx context.Context, limit time.Duration, path string, look func() (T, error)) (none T, _ error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var found T
	done := make(chan error, 1)
	go func() {
		var err error
		found, err = look()
		done <- err
	}()
	select {
	case err := <-done:
		return found, err
	case <-ctx.Done():
		return none, fmt.Errorf("%s could not be read within %s", path, schedule.FormatDuration(limit))
	}
}
