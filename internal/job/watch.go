package job

import (
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// DefaultSettle is the settle of a schedule that gives none.
const DefaultSettle = 2 * time.Second

// Watched returns each path that the schedules watch, with the longest settle that one gives it.
func Watched(schedules []schema.Schedule) (paths map[string]time.Duration) {
	for _, s := range schedules {
		for _, path := range s.Watch.All() {
			if paths == nil {
				paths = map[string]time.Duration{}
			}
			paths[path] = max(paths[path], s.Settle.Std())
		}
	}
	return paths
}

func watchWords(s schema.Schedule) string {
	words := "when " + strings.Join(s.Watch.All(), " or ") + " changes"
	if s.Settle != 0 && s.Settle.Std() != DefaultSettle {
		words += " and is then quiet for " + durationWords(s.Settle)
	}
	return words
}

func watchWakeups(s schema.Schedule, _ schedule.Times, w *backends.Wakeups) {
	w.WatchPaths = append(w.WatchPaths, s.Watch.All()...)
	slices.Sort(w.WatchPaths)
	w.WatchPaths = slices.Compact(w.WatchPaths)
	w.AfterStartup = append(w.AfterStartup, 0) // for what has changed while the machine was off
}
