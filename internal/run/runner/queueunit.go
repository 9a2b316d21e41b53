package runner

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// queueUnit starts a runner for each service that has a wake file but no runner.
type queueUnit struct {
	*queue.Queue
	project string
	options Options
	// kicks paces the starts of each service whose runner does not come, or does not stay.
	kicks map[string]kicks
}

// kicks are those that a service has had in a row.
type kicks struct {
	count int
	last  time.Time
}

var (
	wakePoll    = backoff.Policy{First: 100 * time.Millisecond, Factor: 1.025, Max: time.Second}
	kickBackoff = backoff.Policy{First: 200 * time.Millisecond, Factor: 2, Max: 20 * time.Second}
)

// WatchQueue is the queue unit of the project whose folder is dir. It returns when
// no wake file is left, and not before, or the scheduler would start it again at once.
func WatchQueue(ctx context.Context, dir string, options Options) error {
	dir = filepath.Clean(dir)
	state := statedir.Local(filepath.Dir(filepath.Dir(dir)))
	u := &queueUnit{
		Queue:   queue.New(state, nil, options.Warn),
		project: filepath.Base(dir), options: options, kicks: map[string]kicks{},
	}
	defer u.Close()
	if len(u.wakeRequests()) == 0 {
		return nil
	}
	// Its lock only spares others a kick: a second instance does no harm, and must not leave early.
	if unlock, err := u.Dir(u.ref(backends.QueueKeeper)).Lock(); err == nil {
		defer unlock()
	} else if !errors.Is(err, store.ErrLocked) {
		u.Warn(err)
	}
	// Whoever queued the run is kicking too, so the first look can wait a little.
	for range wakePoll.Retries(ctx) {
		ids := u.wakeRequests()
		if len(ids) == 0 {
			break
		}
		maps.DeleteFunc(u.kicks, func(id string, _ kicks) bool { return !slices.Contains(ids, id) })
		var idle []backends.Ref
		for _, id := range ids {
			if needsKick := u.check(ctx, u.ref(id)); needsKick {
				idle = append(idle, u.ref(id))
			}
		}
		u.Warn(u.Kick(ctx, idle...))
	}
	return nil
}

func (u *queueUnit) ref(id string) backends.Ref { return backends.Ref{Project: u.project, Service: id} }

// wakeRequests lists the services that have a wake file.
func (u *queueUnit) wakeRequests() (ids []string) {
	entries, _ := os.ReadDir(u.State.Project(u.project).Wake())
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			ids = append(ids, entry.Name())
		}
	}
	return ids
}

// check looks at a service that has a wake file. If it was removed or disabled, no
// runner will come, so check ends its queued runs.
func (u *queueUnit) check(ctx context.Context, ref backends.Ref) (needsKick bool) {
	dir := u.Dir(ref)
	if dir.Alive() {
		delete(u.kicks, ref.Service)
		return false
	}
	previous := u.kicks[ref.Service]
	if previous.count > 0 && time.Since(previous.last) < kickBackoff.Pause(previous.count-1) {
		return false
	}
	u.kicks[ref.Service] = kicks{count: previous.count + 1, last: time.Now()}

	f, err := u.Job(ref)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		dir.UnlessApplying(func() { // an apply may yet put it back
			if _, err := u.Job(ref); errors.Is(err, fs.ErrNotExist) {
				u.Warn(u.Forget(ctx, ref))
			}
		})
		return false
	case err == nil && !f.Service.Enabled:
		u.Warn(dir.SetWakeRequested(false))
		u.RecoverIfNoRunner(ctx, ref)
		disabled := policy.State{}.Admit(&f.Service, now(), false)
		u.Warn(u.Drain(ref, store.Skipped, disabled))
		return false
	case err == nil && u.Backend == nil:
		u.Backend, err = u.options.Backend(f)
	}
	u.Warn(err)
	return err == nil
}
