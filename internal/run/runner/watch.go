package runner

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	// longChain is how many runs in a row must see their paths change before the job is taken
	// to set itself off. From then on it rests for loopPause between them.
	longChain = 10
	loopPause = time.Minute
	// askAgain is how soon a runner that stays tries again with a change whose run was skipped.
	askAgain = time.Minute
)

// watcher is what a job's runner knows of the paths that it watches. A change is pending for as long
// as a stamp differs from the one in the account, and only the start of a run changes that. So a
// runner that starts afresh finds the same work, and merely waits for the paths to settle once more.
type watcher struct {
	stamps map[string]filestamp.Stamp
	// lookedAt is the end of the last look, which has taken so long.
	lookedAt policy.Instant
	took     time.Duration
	// changedAt is when a look last found each path changed.
	changedAt map[string]policy.Instant
	// asked are the stamps for which a run was last queued, at askedAt.
	asked   map[string]string
	askedAt policy.Instant
	// endedAt is the end of the last run. afterRun means that no look has followed it.
	endedAt  policy.Instant
	afterRun bool
	// chain counts the runs in a row during which the paths have changed.
	chain int
	// settling means that a change waits to become a run, so that the runner must stay.
	settling bool
	saved    store.Glance
}

// followPaths looks at the watched paths when it is time to, and queues a run once a change has settled.
func (r *runner) followPaths(ctx context.Context) {
	w, paths := &r.watcher, job.Watched(r.file.Service.Schedule)
	held := !r.file.Service.Enabled || r.removed || len(paths) > 0 && r.dir.Stopped()
	switch {
	case len(paths) == 0 || held:
		w.settling, r.process.Unsettled = false, false
		if !w.saved.Changing.IsZero() {
			r.saveGlance(nil)
		}
		return
	case r.active > 0: // the run's end is soon enough
		w.settling, r.process.Unsettled = false, true
		if !w.saved.Changing.IsZero() {
			r.saveGlance(paths)
		}
		return
	case r.dir.Applying(): // the job file may yet be rolled back
		w.settling, r.process.Unsettled = true, true
		return
	}
	if w.isTimeToLook(paths, r.Clock.Now()) {
		r.look(ctx, paths)
	}
	if ctx.Err() != nil {
		return
	}
	pending := w.differsFrom(r.account.Seen)
	r.process.Unsettled = pending && w.untilSettled(paths) > 0
	w.settling = r.process.Unsettled
	if w.settling {
		r.requestWake()
	}
	r.saveGlance(paths)
	justAsked := !w.differsFrom(w.asked) && r.Clock.Now().Since(w.askedAt) < askAgain
	if pending && !w.settling && !justAsked {
		r.askForRun()
	}
}

// askForRun queues a run for the change, unless one is waiting, which will find it.
func (r *runner) askForRun() {
	w := &r.watcher
	w.asked, w.askedAt = w.over(nil), r.Clock.Now()
	s, _ := r.snapshot()
	isForChange := func(entry store.Entry) bool { return entry.Run.Cause == store.ByWatch }
	if !slices.ContainsFunc(s.Self.Runs, isForChange) {
		r.enqueue(store.Request{Cause: store.ByWatch})
	}
}

// over returns seen with the latest stamps in the place of its own.
func (w *watcher) over(seen map[string]string) map[string]string {
	stamps := map[string]string{}
	maps.Copy(stamps, seen)
	for path, stamp := range w.stamps {
		if stamp.Err == nil {
			stamps[path] = stamp.All
		}
	}
	return stamps
}

// takeChange has a run that is starting deal with the change. The write that records its start records that.
func (r *runner) takeChange(run *store.Run) {
	if run.Cause == store.ByWatch {
		r.account.Seen = r.watcher.over(r.account.Seen)
		r.watcher.asked = nil
	}
}

func (w *watcher) runEnded(now policy.Instant) { w.endedAt, w.afterRun = now, true }
