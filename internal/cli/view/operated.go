package view

import (
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/operate"
)

// Operated is the result of pause, resume, start, stop and restart.
type Operated struct {
	Services []operate.Change `json:"services"`
}

// Text implements [Result].
func (o Operated) Text(p *Page) {
	name := namer(refsOf(o.Services, func(c operate.Change) backends.Ref { return c.Ref }))
	for _, c := range o.Services {
		text := fmt.Sprintf("%s%s %s", strings.ToUpper(c.Action[:1]), c.Action[1:], name(c.Ref))
		switch {
		case len(c.Cleared) > 0:
			text += ", and cleared " + clearedList(c.Cleared)
		case c.Changed:
		case c.Action == "resumed":
			text = name(c.Ref) + " was not paused, and had nothing to clear"
		default:
			text = fmt.Sprintf("%s was %s already", name(c.Ref), c.Action)
		}
		if c.Detail != "" {
			text += "; " + c.Detail
		}
		p.Prose(Span{}, text+".")
	}
}

func clearedList(cleared []operate.Cleared) string {
	var details []string
	for _, c := range cleared {
		details = append(details, c.Detail)
	}
	last := len(details) - 1
	if last == 0 {
		return details[0]
	}
	return strings.Join(details[:last], ", ") + " and " + details[last]
}
