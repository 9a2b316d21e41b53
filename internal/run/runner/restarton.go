package runner

import (
	"context"
	"time"

	"github.com/svcplan/svcplan/internal/host/filestamp"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// restartPoll is the time between two looks at a daemon's files. Two that find the same end a burst.
const restartPoll = time.Second

// sources are the files of lifecycle.restart_on. They are read only after a stamp has changed.
type sources struct {
	*queue.Queue
	file  *job.File
	paths []source

	lookedAt policy.Instant
	pause    time.Duration
	saved    store.Glance
}

type source struct {
	path  string
	stamp filestamp.Stamp
	// content is a hash. suspect means that it may have changed since it was read.
	content string
	suspect bool
}

// read notes the content that a process which starts now will find, and reports whether it has changed.
func (s *sources) read(ctx context.Context, f *job.File) (changed bool) {
	known := s.file == f
	if !known {
		s.file, s.paths = f, nil
		for _, path := range f.Service.Lifecycle.RestartOn.All() {
			s.paths = append(s.paths, source{path: path, suspect: true})
		}
	}
	s.look(ctx)
	changed = s.compare(ctx) != "" && known
	// A file system's clock is coarse, so a write that follows another closely may leave the stamp alone.
	for i := range s.paths {
		s.paths[i].suspect = s.Clock.Now().Wall.Sub(s.paths[i].stamp.Touched).Abs() < 2*time.Second
	}
	return changed
}

// untilLook is the time until [sources.changed] has something to do.
func (s *sources) untilLook() time.Duration {
	if len(s.paths) == 0 {
		return forever
	}
	return s.pause - s.Clock.Now().Since(s.lookedAt)
}

// changed returns a path whose content has changed, once all paths have come to rest, or else "".
func (s *sources) changed(ctx context.Context) string {
	if s.untilLook() > 0 {
		return ""
	}
	if atRest := s.look(ctx); !atRest {
		return ""
	}
	return s.compare(ctx)
}

// compare reads the suspect paths, and returns one whose content is new, or "".
func (s *sources) compare(ctx context.Context) (path string) {
	for i := range s.paths {
		source := &s.paths[i]
		if !source.suspect {
			continue
		}
		source.suspect = false
		content, err := s.Files.Content(ctx, s.file, source.path)
		if err == nil && content != source.content { // the stamp has the error
			path, source.content = source.path, content
		}
	}
	return path
}

// look takes new stamps. It does so less often for a big folder, to stay within a hundredth of a core.
func (s *sources) look(ctx context.Context) (atRest bool) {
	began, glance := s.Clock.Now(), store.Glance{}
	atRest = true
	for i := range s.paths {
		source := &s.paths[i]
		stamp := s.Files.Stamp(ctx, s.file, source.path, false)
		if stamp.Err != nil && ctx.Err() == nil {
			glance.Unreadable = stamp.Err.Error()
		}
		if stamp.All != source.stamp.All || !stamp.Touched.Equal(source.stamp.Touched) {
			source.stamp, source.suspect, atRest = stamp, true, false
		}
	}
	s.lookedAt, s.pause = s.Clock.Now(), restartPoll
	if atRest {
		s.pause = max(restartPoll, 100*s.lookedAt.Since(began))
	}
	if glance.Unreadable != s.saved.Unreadable {
		s.Warn(s.Dir(s.file.Ref()).SaveGlance(glance))
		s.saved = glance
	}
	return atRest
}

// await is [Workers.Wait], with a look at the daemon's files whenever one is due.
func (s *supervisor) await(ctx context.Context, timeout time.Duration) Event {
	for began := s.Clock.Now(); ; {
		left, untilLook := timeout-s.Clock.Now().Since(began), s.sources.untilLook()
		event := s.workers.Wait(context.WithoutCancel(ctx), min(left, untilLook))
		if event != nil || left <= untilLook {
			return event
		}
		s.restartIfChanged(ctx)
	}
}

// restartIfChanged ends the daemon's process if its files have changed. The next starts at once.
func (s *supervisor) restartIfChanged(ctx context.Context) {
	if s.dir.Pause() != nil { // none would start, so the change is left for the resume
		s.sources.lookedAt = s.Clock.Now()
		return
	}
	path := s.sources.changed(ctx)
	if path == "" {
		return
	}
	for _, entry := range s.account.Entries {
		if entry.Run.Running() {
			s.process.Interrupted[entry.Key()] = true
			s.workers.Interrupt(entry.Key(), policy.Refuse(policy.Replaced, "%s has changed", path))
		}
	}
	s.restarts = 0
}
