package view

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/machine"
)

// Call writes one line about a call to the scheduler.
func Call(p *Page, call machine.Call) {
	const shown = 20 // a batch can name a thousand units
	var words []string
	for _, arg := range call.Argv[:min(len(call.Argv), shown)] {
		if arg == "" || strings.Contains(arg, " ") {
			arg = `"` + arg + `"`
		}
		words = append(words, arg)
	}
	if more := len(call.Argv) - shown; more > 0 {
		words = append(words, fmt.Sprintf("and %d more", more))
	}
	p.Line(Dim.Ofs("+ %s (%s%s)", strings.Join(words, " "), took(max(call.Took, 1).Seconds()), callFailure(call.Err)))
}

func callFailure(err error) string {
	switch refusal, ran := errors.AsType[*backends.CommandError](err); {
	case err == nil:
		return ""
	case ran && refusal.Status == -1:
		return ", timed out"
	case ran:
		return fmt.Sprintf(", status %d", refusal.Status)
	case errors.Is(err, context.Canceled):
		return ", interrupted"
	default:
		return ", not started"
	}
}
