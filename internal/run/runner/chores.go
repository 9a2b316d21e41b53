package runner

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/svcplan/svcplan/internal/run/queue"
)

// chore is work of the queue unit that may take long, and so is done beside its loop.
type chore struct {
	name queue.Chore
	// due, if set, reports whether it is to be done although nobody has asked. It must be quick.
	due func(*queueUnit) bool
	// do has a queue of its own. It removes the wake file, and until then it is called again and again.
	do func(context.Context, *queueUnit)

	running atomic.Bool
}

// chores are those of one queue unit.
type chores struct {
	list []*chore
	// newUnit returns the queue unit with a queue that no other goroutine uses.
	newUnit func() *queueUnit
	group   sync.WaitGroup
}

// start begins each chore that is wanted and not in progress, and reports whether any is in progress.
func (c *chores) start(ctx context.Context, u *queueUnit) (busy bool) {
	for _, chore := range c.list {
		if chore.running.Load() {
			busy = true
			continue
		}
		asked := u.ChoreRequest(u.project, chore.name).WakeRequested()
		if !asked && (chore.due == nil || !chore.due(u)) {
			continue
		}
		busy = true
		chore.running.Store(true)
		c.group.Go(func() {
			defer chore.running.Store(false)
			own := c.newUnit()
			defer own.Close()
			chore.do(ctx, own)
		})
	}
	return busy
}
