package view

import (
	"fmt"

	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Triggered is the result of a trigger that does not wait.
type Triggered struct {
	Run *store.Run `json:"run"`
	operate.Outlook
}

// Waits reports whether the run is known or likely to have to wait.
func (t Triggered) Waits() bool { return t.Position > 0 && !t.LikelyStart.Equal(t.Now) }

// Text implements [Result].
func (t Triggered) Text(p *Page) {
	text := fmt.Sprintf("Queued run %s of %s.", t.Run.ID, t.Run.Service)
	place := fmt.Sprintf(" It is at position %d in the queue", t.Position)
	if t.Run.Lane != "" {
		place += " of lane " + t.Run.Lane
	}
	switch {
	case t.Position == 0:
	case t.LikelyStart.IsZero():
		text += place + "."
	case t.Waits():
		wait := relative(&t.LikelyStart, t.Now)
		text += fmt.Sprintf("%s, and likely to start %s (%s).", place, wait, stamp(t.LikelyStart))
	default:
		text += place + ", and likely to start at once."
	}
	p.Prose(Span{}, text)
}
