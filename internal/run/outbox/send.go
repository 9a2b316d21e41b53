package outbox

import (
	"context"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/internal/run/report"
)

// Deliver makes one try. Its error is stored, and so must have no secret.
type Deliver func(context.Context, report.Message) error

// Send delivers a target's alerts in order until one fails, if their wait is over and nobody else is at it.
func (b *Box) Send(ctx context.Context, target Target, deliver Deliver) {
	b.send(ctx, target, deliver, false)
}

// SendNow is [Box.Send] for whoever has just added an alert. It keeps only to a wait that the target has asked for.
func (b *Box) SendNow(ctx context.Context, target Target, deliver Deliver) {
	b.send(ctx, target, deliver, true)
}

func (b *Box) send(ctx context.Context, target Target, deliver Deliver, now bool) {
	l := b.peek(target)
	if l == nil {
		return
	}
	var patience time.Duration
	if now {
		patience = time.Second // for a sender that is only clearing up
	}
	slot := l.Slot
	unlock, held := b.lock(b.Service+"."+strconv.Itoa(slot), patience)
	if held {
		return
	}
	defer unlock()

	// Whoever had the lock may have sent them, or set a new wait.
	if l = b.peek(target); l == nil || l.Slot != slot {
		return
	}
	if mayTry := l.Wait == 0 || now && !l.Asked; !mayTry {
		return
	}
	for next := l.Alerts[0]; next != nil && ctx.Err() == nil; {
		err := deliver(ctx, next.Message)
		if err != nil && ctx.Err() != nil {
			return // it was cut short, which says nothing of the target
		}
		next = b.record(target, next.ID, err)
	}
}

func (b *Box) peek(target Target) *line {
	b.mu.Lock()
	defer b.mu.Unlock()
	c, _ := b.load() // an update reports that
	return c.line(target)
}

// record notes how a try went, and returns the alert to try next, or nil.
func (b *Box) record(target Target, id string, err error) (next *alert) {
	if !b.exists() {
		return nil // it was discarded meanwhile
	}
	b.update(func(c *contents) {
		// The line may have been given another target meanwhile, or the alert given up.
		for _, l := range c.Lines {
			a := first(l.Alerts, func(a *alert) bool { return a.ID == id })
			switch {
			case a == nil:
			case err == nil:
				c.delivered(l, a)
				if l.Target == target {
					next = first(l.Alerts, every)
				}
			case l.Target == target:
				c.failed(l, a, err)
				next = l.passer(a)
			}
		}
	})
	return next
}
