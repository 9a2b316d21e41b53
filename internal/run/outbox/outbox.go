// Package outbox keeps a service's alerts on the disk until they have arrived.
//
// Start with [Box.Add], which stores an alert for each target that asked for it, and
// [Box.Send], which tries those of one target. Each target has a line of its own, so a
// dead one holds up no other. Any number of processes may use one outbox.
package outbox

import (
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Box is the outbox of one service. It is safe for concurrent use.
//
// What the disk does not take it keeps in memory, so one process should keep to one Box.
type Box struct {
	Project statedir.Project
	Service string
	Now     func() policy.Instant
	// Note takes a remark for the service's log. The run may be zero.
	Note func(run store.ID, text string)

	mu sync.Mutex
	// stored is the file as it was last seen, and unsaved what should have replaced it.
	stored, unsaved []byte
}

// Add stores the notice's alerts, and returns the targets that have one.
func (b *Box) Add(f *job.File, notice report.Notice) (targets []Target) {
	type addressed struct {
		channel channel
		event   report.Event
	}
	var alerts []addressed
	for i, target := range f.Service.Notify {
		for _, event := range b.withMissed(notice, TargetOf(target)).EventsFor(i, target) {
			if next := (addressed{channelOf(f, target), event}); !slices.Contains(alerts, next) {
				alerts = append(alerts, next)
			}
		}
	}
	if len(alerts) == 0 {
		return nil
	}
	b.update(func(c *contents) {
		c.retarget(f)
		for _, a := range alerts {
			message := report.Compose(f.Ref(), a.event, notice)
			if run := notice.Run; run != nil && !run.EndedAt.IsZero() {
				message.Time = run.EndedAt
			}
			c.add(a.channel, &alert{ID: rand.Text()[:12], Message: message})
			if !slices.Contains(targets, a.channel.Target) {
				targets = append(targets, a.channel.Target)
			}
		}
	})
	return targets
}

// Pending is an alert that has yet to arrive.
type Pending struct {
	Event report.Event `json:"event"`
	// Channel is the kind of its target, as [Kind] gives it.
	Channel string `json:"channel"`
	// Block says which of the service's notify blocks that is, from 1.
	Block int       `json:"block"`
	Since time.Time `json:"since"`
	Run   store.ID  `json:"run,omitempty"`
	Tries int       `json:"tries"`
	// NextTry and LastError are those of its target, which an earlier alert may be waiting for too.
	NextTry   time.Time `json:"next_try"`
	LastError string    `json:"last_error"`

	Target Target `json:"-"`
	wait   time.Duration
}

// Waits reports whether its next try is still to come.
func (p Pending) Waits() bool { return p.wait > 0 }

// Targets lists the targets of alerts, each once.
func Targets(pending []Pending) (targets []Target) {
	for _, p := range pending {
		targets = append(targets, p.Target)
	}
	return slices.Compact(targets)
}

// Pending lists the alerts, in order for each target. It writes nothing.
func (b *Box) Pending() ([]Pending, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	c, err := b.load()
	pending := []Pending{}
	for _, l := range c.Lines {
		for _, a := range l.Alerts {
			pending = append(pending, Pending{
				Event: a.Message.Event, Channel: l.Kind, Block: l.Block,
				Since: a.Message.Time, Run: a.Message.Run, Tries: a.Tries,
				NextTry: c.Seen.Wall.Add(l.Wait), LastError: l.Error, Target: l.Target, wait: l.Wait,
			})
		}
	}
	return pending, err
}

// InMemory reports whether it has alerts that the disk has not taken.
func (b *Box) InMemory() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unsaved == nil {
		return false
	}
	c, _ := b.load()
	return slices.ContainsFunc(c.Lines, func(l *line) bool {
		return slices.ContainsFunc(l.Alerts, func(a *alert) bool { return a.InMemory })
	})
}

// Hurry starts the waits anew, for when an apply may have mended a target.
func (b *Box) Hurry() { b.restart(0) }

// Resume is [Box.Hurry] for a queue unit that has just started: after a boot the network is about
// to come. It may as well have been started for a first try that failed, whose wait stands.
func (b *Box) Resume() { b.restart(2) }

func (b *Box) restart(leastFailures int) {
	if !b.exists() {
		return
	}
	b.update(func(c *contents) {
		for _, l := range c.Lines {
			if l.Failures >= leastFailures {
				l.hurry()
				l.Failures = 0
			}
		}
	})
}

// Follow hands the alerts of a target that none of the files has to whichever has replaced it
// in the first, or else gives them up. The files must be those of a finished apply.
func (b *Box) Follow(f *job.File, others ...*job.File) {
	b.update(func(c *contents) {
		for _, l := range c.retarget(f, others...) {
			c.giveUp(l, "the service no longer has that target", every)
		}
	})
}

// Discard gives up every alert, and says why in the log.
func (b *Box) Discard(why string) {
	if b.exists() {
		b.update(func(c *contents) {
			for _, l := range c.Lines {
				c.giveUp(l, why, every)
			}
		})
	}
	b.removeMarks()
}

// remark is a line for the service's log.
type remark struct {
	run  store.ID
	text string
}

func (c *contents) remark(a *alert, format string, args ...any) {
	text := fmt.Sprintf("notify of %s: %s", a.Message.Event, fmt.Sprintf(format, args...))
	c.remarks = append(c.remarks, remark{a.Message.Run, text})
}
