package report

import (
	"strings"
	"testing"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

func TestOthersTextStaysText(t *testing.T) {
	const text = "@channel (@ops) x@everyone <!here> <@U1> <users/all> <https://a.test|b> [c](d) ``` me@a.test"
	const want = "@_channel (@_ops) x@_everyone <_!here> <_@_U1> <_users/all> <_https://a.test|b> [c]_(d) ''' me@a.test"
	run := &store.Run{Result: store.Result{Outcome: store.Failed, Detail: text}}
	for event, notices := range map[Event][]Notice{
		OnFailure: {{Run: run}, {FailedApply: text}, {Trouble: &Trouble{Detail: text}}},
		OnPaused:  {{PausedReason: text}},
	} {
		for _, notice := range notices {
			m := Compose(backends.Ref{}, event, notice)
			if !strings.Contains(strings.ReplaceAll(m.Text, gap, "_"), want) || m.Detail != text {
				t.Errorf("got %+q with the detail %q", m.Text, m.Detail)
			}
		}
	}
}

func TestADetailIsOneShortLineAndOutputKeepsToItsFence(t *testing.T) {
	detail := "first\n# second\x1b[2J " + strings.Repeat("x", 9000)
	run := &store.Run{Result: store.Result{Outcome: store.Failed, Detail: detail}}
	m := Compose(backends.Ref{}, OnFailure, Notice{Run: run, Output: []string{"\x1b[31m<!here>\x1b[0m ```"}})
	headline, output, _ := strings.Cut(m.Text, "\n")
	if !strings.Contains(headline, ": first # second xx") || len(headline) > 1200 {
		t.Errorf("the first line is %q", headline)
	}
	if output != "```\n<"+gap+"!here> '''\n```" {
		t.Errorf("the output is %+q", output)
	}
}
