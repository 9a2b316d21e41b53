package execute

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/store"
)

// explainLineEnds adds to a failure that its script has Windows line ends, which no system's own message tells.
func (a *attempt) explainLineEnds(result store.Result, cmd process.Command) store.Result {
	words := cmd.Argv
	if shell := a.svc.Shell; len(shell) > 0 && len(words) > len(shell) && slices.Equal(words[:len(shell)], shell) {
		words = strings.Fields(words[len(shell)])
	}
	if script := process.ScriptWithCRLF(a.user, words, cmd.Path, cmd.Dir); script != "" {
		result.Detail += "; " + script + " has Windows line ends (CRLF), so save it with LF"
	}
	return result
}
