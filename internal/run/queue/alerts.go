package queue

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Outbox opens a service's outbox. It is safe for concurrent use.
func (q *Queue) Outbox(ref backends.Ref) *outbox.Box {
	return &outbox.Box{
		Project: q.State.Project(ref.Project), Service: ref.Service, Now: q.Clock.Now,
		Note: func(run store.ID, text string) { q.note(ref, run, text) },
	}
}

// note adds a remark to a service's log. The run may be zero.
func (q *Queue) note(ref backends.Ref, run store.ID, text string) {
	id := "-"
	if run != 0 {
		id = run.String()
	}
	log := logs.NewFile(q.LogPath(ref), q.Warn)
	logs.NewStream(log.Add, id, nil).Notef("%s", text)
}
