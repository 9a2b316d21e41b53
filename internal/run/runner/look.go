package runner

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/run/policy"
)

// isTimeToLook gives looking at most a tenth of the time, and far less while nothing is changing.
func (w *watcher) isTimeToLook(paths map[string]time.Duration, now policy.Instant) bool {
	for path := range paths {
		if _, known := w.stamps[path]; !known {
			return true
		}
	}
	pause := max(time.Second, 50*w.took)
	if w.settling {
		shortest := slices.Min(slices.Collect(maps.Values(paths)))
		pause = max(min(shortest/8, w.untilSettled(paths)), 10*w.took)
	}
	return w.afterRun || len(paths) != len(w.stamps) || now.Since(w.lookedAt) >= pause
}

// untilSettled is how much longer than up to the last look the paths must stay as they are.
func (w *watcher) untilSettled(paths map[string]time.Duration) (left time.Duration) {
	for path, settle := range paths {
		if at, changed := w.changedAt[path]; changed {
			left = max(left, settle-w.lookedAt.Since(at))
		}
	}
	if w.chain >= longChain {
		left = max(left, loopPause-w.lookedAt.Since(w.endedAt))
	}
	return left
}

func (w *watcher) differsFrom(seen map[string]string) bool {
	for path, stamp := range w.stamps {
		if stamp.Err == nil && stamp.All != seen[path] {
			return true
		}
	}
	return false
}

// look takes new stamps, and notes in the account what is no change.
func (r *runner) look(ctx context.Context, paths map[string]time.Duration) {
	w, began := &r.watcher, r.Clock.Now()
	stamps, seen := map[string]filestamp.Stamp{}, map[string]string{}
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		stamps[path] = r.Files.Stamp(ctx, r.file, path, false)
	}
	if ctx.Err() != nil {
		return
	}
	w.lookedAt = r.Clock.Now()
	w.took = w.lookedAt.Since(began)
	if w.changedAt == nil {
		w.changedAt = map[string]policy.Instant{}
	}
	installed := r.Index(r.ref.Project).Services[r.ref.Service].Since
	for path, stamp := range stamps {
		was, known := r.account.Seen[path]
		switch {
		case stamp.Err != nil:
			if r.Warn(stamp.Err); !known {
				continue
			}
		case !known && !stamp.Touched.After(installed): // it was there before the job
			was = stamp.All
		case w.afterRun && stamp.All == "": // the job has emptied its inbox
			was = ""
		}
		seen[path] = was
		before := was
		if last, looked := w.stamps[path]; looked {
			before = last.All
		}
		if stamp.All != before {
			w.changedAt[path] = w.lookedAt
		}
	}
	w.stamps = stamps
	if !maps.Equal(seen, r.account.Seen) {
		r.account.Seen, r.unsaved = seen, true
		r.save(true)
	}
	if !w.differsFrom(seen) {
		w.chain = 0
	} else if w.afterRun {
		w.chain++
	}
	w.afterRun = false
}
