package runner

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// secondLookDelay is ample time for a scheduler to see that a runner is gone, and to watch its paths again.
const secondLookDelay = time.Second

// saveGlance tells status and the queue unit what the last look has found.
func (r *runner) saveGlance(paths map[string]time.Duration) {
	w := &r.watcher
	glance := glanceAt(slices.Sorted(maps.Keys(paths)), w.stamps)
	glance.Looping = w.chain >= longChain
	if w.settling {
		if glance.Changing = w.saved.Changing; glance.Changing.IsZero() {
			glance.Changing = w.lookedAt.Wall
		}
	}
	if !reflect.DeepEqual(glance, w.saved) {
		r.Warn(r.dir.SaveGlance(glance))
		w.saved = glance
	}
}

func glanceAt(paths []string, stamps map[string]filestamp.Stamp) store.Glance {
	glance := store.Glance{Tops: map[string]string{}}
	for _, path := range slices.Backward(paths) {
		switch stamp := stamps[path]; {
		case stamp.Err != nil:
			glance.Unreadable = stamp.Err.Error()
			continue
		case stamp.Missing:
			glance.Missing = path
		}
		glance.Tops[path] = stamps[path].Top
	}
	return glance
}

// askSecondLook is for a runner that exits. No scheduler tells of a change that comes between
// its last look and the end of its unit, so the queue unit looks once more after that.
func (r *runner) askSecondLook() {
	if r.watcher.stamps != nil {
		r.AskSecondLook(r.ref)
	}
}

// lookAgain takes the second looks whose time has come, and reports whether any is still to come.
func (u *queueUnit) lookAgain(ctx context.Context) (more bool) {
	for _, id := range u.SecondLooks(u.project) {
		u.Warn(u.Dir(u.ref(id)).SetSecondLook(false))
		u.exited[id] = u.Clock.Now()
	}
	for _, id := range slices.Sorted(maps.Keys(u.exited)) {
		if u.Clock.Now().Since(u.exited[id]) < secondLookDelay {
			continue
		}
		delete(u.exited, id)
		// A runner that is alive looks for itself, and asks again.
		if f, err := u.Job(u.ref(id)); err == nil && !u.Dir(f.Ref()).Alive() && u.hasChanged(ctx, f) {
			u.wake(ctx, f)
		}
	}
	return len(u.exited) > 0
}

// hasChanged reports whether the paths differ from what the runner saw last. It says so once for
// each pair of states, since a runner that is confined may never agree.
func (u *queueUnit) hasChanged(ctx context.Context, f *job.File) bool {
	dir, paths := u.Dir(f.Ref()), slices.Sorted(maps.Keys(job.Watched(f.Service.Schedule)))
	stamps := map[string]filestamp.Stamp{}
	for _, path := range paths {
		stamps[path] = u.Files.Stamp(ctx, f, path, true)
	}
	found := store.Difference{Runner: dir.Glance().Tops, Queue: glanceAt(paths, stamps).Tops}
	if maps.Equal(found.Runner, found.Queue) || reflect.DeepEqual(found, dir.Difference()) {
		return false
	}
	err := dir.SaveDifference(found)
	u.Warn(err)
	return err == nil // or it might be said for ever; the poll finds it
}
