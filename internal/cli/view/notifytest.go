package view

import (
	"fmt"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/run/outbox"
)

// ChannelTests is the result of notify-test.
type ChannelTests struct {
	Channels []*operate.ChannelTest `json:"channels"`
}

// Text implements [Result].
func (c ChannelTests) Text(p *Page) {
	name := namer(refsOf(c.Channels, func(test *operate.ChannelTest) backends.Ref { return test.Ref }))
	for _, test := range c.Channels {
		mark := Red.Of("✗ ")
		if test.OK {
			mark = Green.Of("✓ ")
		}
		label := test.Channel
		if test.Block > 0 {
			label = outbox.Label(test.Block, test.Channel)
		}
		if n := len(test.SharedWith); n > 0 {
			label += ", shared with " + Count(n, "other service")
		}
		p.Prose(mark, fmt.Sprintf("%s, %s: %s", name(test.Ref), label, test.Answer))
		switch {
		case test.OwnUnitError != "":
			p.Prose(Plain.Of("  "), "The queue unit sent it, as it would an alert. The service's own unit could not: "+
				test.OwnUnitError)
		case test.OK && test.Sender == "queue":
			p.Prose(Plain.Of("  "), "The queue unit sent it, so as not to start the service's own.")
		}
	}
}
