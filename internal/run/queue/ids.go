package queue

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/store"
)

// idWidth is the size of the file with the last id, which is overwritten in place.
const idWidth = 12

// idLockTries of idLockPoll take about a second. The lock is only held for one read and one write.
const idLockTries = 25

var idLockPoll = backoff.Policy{First: time.Millisecond, Factor: 2, Max: 50 * time.Millisecond}

// NewID returns the first id from least on that no run of any service was given. It needs no
// store. If its own file fails it returns least, since a shared id is better than no run.
func (q *Queue) NewID(least store.ID) store.ID {
	unlock, err := q.lockIDs()
	if err != nil {
		return least
	}
	defer unlock()
	text, _ := q.Disk.Read(q.State.LastID())
	// A write leaves what lies beyond it, so only the start of the file counts.
	last, _ := store.ParseID(strings.TrimSpace(string(text[:min(len(text), idWidth)])))
	id := max(least, last+1)
	_ = q.Disk.Overwrite(q.State.LastID(), fmt.Appendf(nil, "%-*s", idWidth, id), false)
	return id
}

func (q *Queue) lockIDs() (unlock func(), err error) {
	for try := range idLockTries {
		unlock, err = q.Disk.Lock(q.State.LastIDLock())
		if !errors.Is(err, store.ErrLocked) {
			break
		}
		q.Clock.Sleep(context.Background(), idLockPoll.Pause(try))
	}
	return unlock, err
}

// reserveIDs lets [Queue.NewID] work on a full disk.
func (q *Queue) reserveIDs() error {
	return errors.Join(q.Disk.Reserve(q.State.LastID(), idWidth), q.Disk.Reserve(q.State.LastIDLock(), 0))
}
