package view

import (
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/outbox"
)

// undelivered has a paragraph for each target that alerts are waiting for.
func (s Status) undelivered(p *Page) {
	if !slices.ContainsFunc(s.Services, func(s *status.Service) bool { return len(s.Undelivered) > 0 }) {
		return
	}
	name := namer(refsOf(s.Services, (*status.Service).Ref))
	p.Line()
	p.Line(Yellow.Of("Undelivered alerts"))
	var names []string
	for _, service := range s.Services {
		for rest := service.Undelivered; len(rest) > 0; {
			n := slices.IndexFunc(rest, func(alert outbox.Pending) bool { return alert.Target != rest[0].Target })
			if n < 0 {
				n = len(rest)
			}
			p.Prose(Plain.Ofs("  %s: ", name(service.Ref())), s.waiting(rest[:n]))
			rest = rest[n:]
		}
		if len(service.Undelivered) > 0 {
			names = append(names, name(service.Ref()))
		}
	}
	command := "svcplan notify-test"
	if len(names) == 1 {
		command += " " + names[0]
	}
	p.Line(Dim.Of("  $ "), Plain.Of(command))
}

// waiting describes the alerts of one target.
func (s Status) waiting(alerts []outbox.Pending) string {
	oldest := alerts[0]
	target := outbox.Label(oldest.Block, oldest.Channel)
	text := fmt.Sprintf("%s for %s, from %s", oldest.Event, target, relative(&oldest.Since, s.Now))
	if later := len(alerts) - 1; later > 0 {
		text += ", and " + Count(later, "later alert")
	}
	if oldest.Tries > 0 {
		text += "; " + Count(oldest.Tries, "attempt")
	}
	if oldest.Waits() {
		text += "; the next is in " + roughly(max(oldest.NextTry.Sub(s.Now), time.Second))
	} else {
		text += "; the next is due"
	}
	if oldest.LastError != "" {
		text += "\n" + oldest.LastError
	}
	return text
}
