package outbox

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
)

const (
	// capacity is how many alerts may wait for one target, and lifetime for how long.
	capacity = 50
	lifetime = 24 * time.Hour
	// headStart is the time in which whoever adds an alert has the first try to itself.
	headStart = 3 * time.Second
	// refusedWait is the least wait after a final refusal. Even a 404 may be a proxy whose server is restarting.
	refusedWait = 45 * time.Second
	// stuckTries is after how many tries good news no longer holds up bad news.
	stuckTries = 5
	// longestError bounds what is kept of an answer.
	longestError = 400
)

var retries = backoff.Policy{First: 2 * time.Second, Factor: 2, Max: 30 * time.Minute}

// contents are an outbox's file. It holds lengths of time and no deadlines, so the clock may be set at will.
type contents struct {
	Format int `json:"format"`
	// Seen is the moment from which the waits and the ages count.
	Seen policy.Instant `json:"seen"`
	// Known are the targets that the service had then.
	Known []Target `json:"known"`
	Lines []*line  `json:"lines"`

	remarks []remark
	// missed are the targets for which a failure has just run out of time.
	missed []Target
}

// line has the alerts that wait for one target, oldest first.
type line struct {
	channel
	// Slot names the lock that whoever sends must hold. It stays when the target is replaced.
	Slot   int      `json:"slot"`
	Alerts []*alert `json:"alerts"`
	// Wait is the time until the next try. Asked means that the target has asked for it.
	Wait  time.Duration `json:"wait"`
	Asked bool          `json:"asked,omitempty"`
	// Failures counts the tries that have failed in a row, and Error is that of the last.
	Failures int    `json:"failures,omitempty"`
	Error    string `json:"error,omitempty"`
}

type alert struct {
	ID      string         `json:"id"`
	Message report.Message `json:"message"`
	// Age is the sum of its waits. The time for which the machine was off or asleep is no part of it.
	Age   time.Duration `json:"age"`
	Tries int           `json:"tries,omitempty"`
	// Refused means that its last try met a final refusal.
	Refused bool `json:"refused,omitempty"`
	// InMemory marks one that has never been on the disk.
	InMemory bool `json:"in_memory,omitempty"`
}

func every(*alert) bool { return true }

func (a *alert) badNews() bool {
	return a.Message.Event == report.OnFailure || a.Message.Event == report.OnPaused
}

func (c *contents) line(target Target) *line {
	return first(c.Lines, func(l *line) bool { return l.Target == target })
}

func first[T any](list []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(list, matches); i >= 0 {
		return list[i]
	}
	return nil
}

// advance brings the waits and the ages up to now.
func (c *contents) advance(now policy.Instant) {
	passed := now.Since(c.Seen)
	for _, l := range c.Lines {
		waited := min(passed, l.Wait)
		if l.Asked && now.Boot != c.Seen.Boot { // the target's wait has gone on while the machine was off
			waited = min(max(passed, now.Wall.Sub(c.Seen.Wall)), l.Wait)
		}
		// After a sleep the network takes a moment, and the next try should not be half an hour away.
		if slept := passed > l.Wait+time.Minute; slept {
			l.Failures = 0
		}
		l.Wait -= waited
		l.Asked = l.Asked && l.Wait > 0
		for _, a := range l.Alerts {
			a.Age += waited
		}
	}
	c.Seen = now
}

func (l *line) hurry() {
	if !l.Asked {
		l.Wait = min(l.Wait, headStart)
	}
}

func (c *contents) add(to channel, a *alert) {
	l := c.line(to.Target)
	if l == nil {
		l = &line{channel: to, Wait: headStart}
		for slices.ContainsFunc(c.Lines, func(other *line) bool { return other.Slot == l.Slot }) {
			l.Slot++
		}
		c.Lines = append(c.Lines, l)
	}
	// A runner that died before it had recorded a run leaves that run's alert to be added again.
	sameRun := func(other *alert) bool {
		return other.Message.Run == a.Message.Run && other.Message.Event == a.Message.Event
	}
	if a.Message.Run != 0 && slices.ContainsFunc(l.Alerts, sameRun) {
		return
	}
	a.InMemory = true
	l.Alerts = append(l.Alerts, a)
	l.hurry()
	if len(l.Alerts) > capacity {
		spare := l.leastNeeded()
		why := fmt.Sprintf("the outbox is full, with %d alerts for its target", capacity)
		c.giveUp(l, why, func(a *alert) bool { return a == spare })
	}
}

// leastNeeded returns the oldest success, or else the oldest alert that a later one repeats.
func (l *line) leastNeeded() *alert {
	is := func(event report.Event) func(*alert) bool {
		return func(a *alert) bool { return a.Message.Event == event }
	}
	earlier := l.Alerts[:len(l.Alerts)-1]
	return cmp.Or(first(l.Alerts, is(report.OnSuccess)), first(earlier, is(report.OnRecovery)), earlier[0])
}

func (c *contents) giveUp(l *line, why string, which func(*alert) bool) {
	l.Alerts = slices.DeleteFunc(l.Alerts, func(a *alert) bool {
		if !which(a) {
			return false
		}
		c.remark(a, "gave up the alert of %s for %s: %s", a.Message.Time.Format(time.RFC3339), l.channel, why)
		return true
	})
}

// delivered takes an alert out of its line. One that it has passed would now arrive out of order.
func (c *contents) delivered(l *line, a *alert) {
	if l.Error != "" {
		c.remark(a, "delivered to %s", l.channel)
	}
	passed := slices.Clone(l.Alerts[:slices.Index(l.Alerts, a)])
	l.Alerts = slices.DeleteFunc(l.Alerts, func(other *alert) bool { return other == a })
	c.giveUp(l, "the target took a later one, and not this", func(a *alert) bool { return slices.Contains(passed, a) })
	l.Failures, l.Error, l.Wait, l.Asked = 0, "", 0, false
}

// failed notes a try that did not get through, and sets the wait. The error has no secret.
func (c *contents) failed(l *line, a *alert, err error) {
	text := err.Error()
	if len(text) > longestError {
		text = strings.ToValidUTF8(text[:longestError], "") + "…"
	}
	if a.Tries == 0 || text != l.Error {
		c.remark(a, "%s; it waits in the outbox for %s", text, l.channel)
	}
	a.Tries++
	l.Wait, l.Error = retries.Pause(l.Failures), text
	l.Failures++

	refusal, answered := errors.AsType[*report.Refusal](err)
	a.Refused = answered && refusal.Final
	if a.Refused {
		l.Wait = max(l.Wait, refusedWait)
	}
	l.Asked = answered && refusal.RetryAfter > 0
	if l.Asked {
		l.Wait = max(l.Wait, min(refusal.RetryAfter, lifetime))
	}
	c.expire(l)
}

func (c *contents) expire(l *line) {
	expired := func(a *alert) bool { return a.Age >= lifetime }
	if slices.ContainsFunc(l.Alerts, func(a *alert) bool { return expired(a) && a.Message.Event == report.OnFailure }) {
		c.missed = append(c.missed, l.Target)
	}
	c.giveUp(l, "it did not get through in a day", expired)
}

// passer returns the alert that may be tried although one before it has just failed, or nil.
// The fault may be in that one message, which must then not hold up the rest for a day.
func (l *line) passer(failed *alert) *alert {
	at := slices.Index(l.Alerts, failed)
	if at < 0 || l.Asked {
		return nil
	}
	if failed.Refused {
		return first(l.Alerts[at:], func(a *alert) bool { return !a.Refused })
	}
	if !failed.badNews() && failed.Tries >= stuckTries {
		return first(l.Alerts[at:], (*alert).badNews)
	}
	return nil
}
