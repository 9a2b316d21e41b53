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
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// queueWatcher starts a runner for each service that has a wake file and none.
type queueWatcher struct {
	*queue.Queue
	project string
	options Options
	// kicks paces the starts of each service whose runner does not come, or does not stay.
	kicks map[string]*kick
}

type kick struct {
	last  time.Time
	pause time.Duration
}

// WatchQueue keeps the queue of the project whose folder is dir. It returns when
// no wake file is left, and not before, or the scheduler would start it again at once.
func WatchQueue(ctx context.Context, dir string, options Options) error {
	dir = filepath.Clean(dir)
	k := &queueWatcher{project: filepath.Base(dir), options: options, kicks: map[string]*kick{}}
	k.Queue = queue.New(statedir.Local(filepath.Dir(filepath.Dir(dir))), nil, options.Warn)
	defer k.Close()
	if len(k.wakeRequests()) == 0 {
		return nil
	}
	// Its lock only spares others a kick: a second keeper does no harm, and must not leave early.
	if release, err := k.Dir(backends.Ref{Project: k.project, Service: backends.QueueKeeper}).Lock(); err == nil {
		defer release()
	} else if !errors.Is(err, store.ErrLocked) {
		k.Warn(err)
	}
	// Whoever queued the run is kicking too, so the first look can wait a little.
	for pause := 100 * time.Millisecond; sleep(ctx, pause); pause = min(pause+10*time.Millisecond, time.Second) {
		wanted := k.wakeRequests()
		if len(wanted) == 0 {
			break
		}
		maps.DeleteFunc(k.kicks, func(id string, _ *kick) bool { return !slices.Contains(wanted, id) })
		var idle []backends.Ref
		for _, id := range wanted {
			if ref := (backends.Ref{Project: k.project, Service: id}); k.needsKick(ctx, ref) {
				idle = append(idle, ref)
			}
		}
		k.Warn(k.Kick(ctx, idle...))
	}
	return nil
}

func (k *queueWatcher) wakeRequests() (ids []string) {
	entries, _ := os.ReadDir(k.State.Project(k.project).Wake())
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			ids = append(ids, entry.Name())
		}
	}
	return ids
}

// needsKick itself ends the runs of a service that no runner will come for.
func (k *queueWatcher) needsKick(ctx context.Context, ref backends.Ref) bool {
	dir := k.Dir(ref)
	if dir.Alive() {
		delete(k.kicks, ref.Service)
		return false
	}
	if !k.mayRetry(ref.Service) {
		return false
	}
	f, err := k.Job(ref)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		dir.UnlessApplying(func() { // which may yet put it back
			if _, err := k.Job(ref); errors.Is(err, fs.ErrNotExist) {
				k.Warn(k.Forget(ctx, ref))
			}
		})
		return false
	case err == nil && !f.Service.Enabled:
		k.Warn(dir.SetWakeRequested(false))
		k.RecoverIfNoRunner(ctx, ref)
		k.Warn(k.Drain(ref, store.Skipped, policy.State{}.Admit(&f.Service, now(), false)))
		return false
	case err == nil && k.Backend == nil:
		k.Backend, err = k.options.Backend(f)
	}
	k.Warn(err)
	return err == nil
}

// mayRetry reports whether it is time for another try, and if so doubles the wait for the next.
func (k *queueWatcher) mayRetry(id string) bool {
	const first, longest = 200 * time.Millisecond, 20 * time.Second
	previous := k.kicks[id]
	switch {
	case previous == nil:
		k.kicks[id] = &kick{time.Now(), first}
	case time.Since(previous.last) < previous.pause:
		return false
	default:
		*previous = kick{time.Now(), min(2*previous.pause, longest)}
	}
	return true
}
