package status

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// addWatch tells what the runner has last found at the paths that the service watches.
func (e evidence) addWatch(s *Service) {
	paths := job.Watched(e.file.Service.Schedule)
	if len(paths)+len(e.file.Service.Lifecycle.RestartOn.All()) == 0 || !s.meantToRun {
		return
	}
	glance := e.dir.Glance()
	if glance.Unreadable != "" {
		why := "it cannot watch for changes: " + glance.Unreadable
		action := s.command("trigger --wait")
		if e.file.Service.Continuous() {
			action = s.command("restart")
		}
		s.add(Trouble{Reason: Stuck, Why: why, Action: action, OwnFiles: true})
	}
	if len(paths) > 0 {
		e.addChanges(s, glance, slices.Max(slices.Collect(maps.Values(paths))))
	}
}

func (e evidence) addChanges(s *Service, glance store.Glance, settle time.Duration) {
	note := ""
	switch changing := e.alive && !glance.Changing.IsZero(); {
	case changing && e.now.Sub(glance.Changing) > longestWait+settle:
		why := "its files have not stopped changing since " + clock(glance.Changing) + ", so it has not run for them"
		s.add(Trouble{Reason: Stuck, Why: why, Action: s.command("trigger --wait")})
	case changing && glance.Looping:
		note = "its files change during every run, so it rests for a minute between runs"
	case changing:
		note = "its files have changed, and it waits for them to settle"
	case glance.Missing != "":
		note = "it watches " + glance.Missing + ", which does not exist"
	}
	if s.State == Idle {
		s.Why = cmp.Or(s.Why, note)
	}
}
