package runner

import (
	"context"
	"runtime/debug"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// watch follows the process until it ends. It polls only a store that is down
// and the files of restart_on, so an idle daemon costs next to nothing.
func (s *supervisor) watch(ctx context.Context) {
	f, began := s.file, s.Clock.Now()
	s.state.Started, s.state.PID, s.state.Inputs = began.Wall, 0, store.Inputs{}
	s.setPhase(store.PhaseStarting, "", "")
	for stable := false; s.active > 0; {
		timeout := forever
		if !stable {
			timeout = policy.StableTime - s.Clock.Now().Since(began)
		}
		if s.storeTrouble.err != nil {
			timeout = min(timeout, longestPause)
		}
		switch event := s.await(ctx, timeout).(type) {
		case Spawned:
			s.state.PID, s.state.Inputs = event.PID, event.Inputs
			s.Warn(s.dir.SaveDaemon(s.state))
		case Health:
			s.noteHealth(ctx, f, event)
		case Ended:
			s.dir.TakeKick() // one that came while the process lived asks for nothing more
			s.finish(ctx, event)
		default:
			if s.storeTrouble.err != nil {
				s.sync(ctx, true)
			}
			if !stable && s.Clock.Now().Since(began) >= policy.StableTime {
				stable = true
				s.resetFailures(ctx, f)
			}
			s.releaseMemory()
		}
	}
}

func (s *supervisor) noteHealth(ctx context.Context, f *job.File, health Health) {
	if health.Trouble != "" {
		s.setPhase(store.PhaseUnhealthy, policy.Unhealthy, health.Trouble)
		return
	}
	s.setPhase(store.PhaseUp, "", "")
	s.updateSummary(ctx, f, func(*store.Summary) {}) // so that the metrics have it
	s.RanWell(f)
	s.releaseMemory()
}

// resetFailures counts a stable minute as a good run.
func (s *supervisor) resetFailures(ctx context.Context, f *job.File) {
	var notice report.Notice
	s.updateSummary(ctx, f, func(summary *store.Summary) {
		summary.Policy = policy.State{Pause: summary.Policy.Pause}
		notice.Events = s.Unreported(f, queue.MarkHealthy(f, summary))
	})
	s.Publisher.Notify(ctx, f, notice)
	s.RanWell(f)
}

// updateSummary changes the daemon's summary, and brings the metrics file up to date.
func (s *supervisor) updateSummary(ctx context.Context, f *job.File, edit func(*store.Summary)) {
	s.Warn(s.Amend(ctx, f, edit))
	s.Publisher.RefreshMetrics(f.MetricsFile)
}

// releaseMemory gives back what the runner will not need for days.
func (s *supervisor) releaseMemory() {
	s.Store.Close()
	debug.FreeOSMemory()
}
