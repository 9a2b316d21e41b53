package outbox

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// Target stands for a notify block. It is a hash, since an address may hold a token and an index may shift.
type Target string

// TargetOf returns the same for blocks that differ only in their events.
func TargetOf(block schema.Notify) Target {
	block.On = nil
	encoded, _ := json.Marshal(block) // it came from JSON
	sum := sha256.Sum256(encoded)
	return Target(hex.EncodeToString(sum[:8]))
}

// In returns the target's block, if the job file has it.
func (t Target) In(f *job.File) (_ schema.Notify, found bool) {
	for _, block := range f.Service.Notify {
		if TargetOf(block) == t {
			return block, true
		}
	}
	return schema.Notify{}, false
}

// Kind names the field that makes a notify block: url, command or mail.
func Kind(block schema.Notify) string {
	switch {
	case block.URL != "":
		return "url"
	case len(block.Mail) > 0:
		return "mail"
	}
	return "command"
}

// channel is what is stored of a notify block.
type channel struct {
	Target Target `json:"target"`
	Kind   string `json:"kind"`
	// Block is its place among the service's blocks, from 1. It is only for people.
	Block int `json:"block"`
}

func (c channel) String() string { return Label(c.Block, c.Kind) }

// Label names a notify block without its address.
func Label(block int, kind string) string { return fmt.Sprintf("notify %d (%s)", block, kind) }

func channelOf(f *job.File, block schema.Notify) channel {
	target := TargetOf(block)
	index := slices.IndexFunc(f.Service.Notify, func(other schema.Notify) bool { return TargetOf(other) == target })
	return channel{Target: target, Kind: Kind(block), Block: index + 1}
}

// retarget gives each line whose target is in none of the files to one that is new in f,
// of the same kind if there is one. It returns the lines for which there is none.
func (c *contents) retarget(f *job.File, others ...*job.File) (orphans []*line) {
	for _, l := range c.Lines {
		hasTarget := func(f *job.File) bool {
			_, found := l.Target.In(f)
			return found
		}
		if block, found := l.Target.In(f); found {
			l.channel = channelOf(f, block) // it may have moved
		} else if !slices.ContainsFunc(others, hasTarget) {
			orphans = append(orphans, l)
		}
	}
	for _, sameKind := range []bool{true, false} {
		orphans = slices.DeleteFunc(orphans, func(l *line) bool { return c.adopt(f, l, sameKind) })
	}
	c.Known = nil
	for _, block := range f.Service.Notify {
		c.Known = append(c.Known, TargetOf(block))
	}
	return orphans
}

// adopt gives a line to the first new target that wants any of its alerts.
func (c *contents) adopt(f *job.File, l *line, sameKind bool) (adopted bool) {
	for _, block := range f.Service.Notify {
		successor := channelOf(f, block)
		wanted := func(a *alert) bool { return slices.Contains(block.On, string(a.Message.Event)) }
		isNew := !slices.Contains(c.Known, successor.Target) && c.line(successor.Target) == nil
		fits := successor.Kind == l.Kind || !sameKind
		if !isNew || !fits || !slices.ContainsFunc(l.Alerts, wanted) {
			continue
		}
		c.giveUp(l, "its new target does not ask for it", func(a *alert) bool { return !wanted(a) })
		*l = line{channel: successor, Slot: l.Slot, Alerts: l.Alerts, Error: cmp.Or(l.Error, "its target has changed")}
		for _, a := range l.Alerts {
			a.Refused = false
		}
		return true
	}
	return false
}
