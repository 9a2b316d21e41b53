package journal

import (
	"errors"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
)

// gate is a writer that can refuse.
type gate struct {
	strings.Builder
	shut bool
}

func (g *gate) Write(p []byte) (int, error) {
	if g.shut {
		return 0, errors.New("shut")
	}
	return g.Builder.Write(p)
}

func (g *gate) WriteString(s string) (int, error) { return g.Write([]byte(s)) }

func TestEntries(t *testing.T) {
	out := &gate{}
	j := &Journal{out: out, ranked: true}
	j.Output([]logs.Line{{Text: "<0>not an emergency\x00<0>nor this"}, {Text: "started", Note: true}})
	j.Ended(35, store.Result{Outcome: store.Success, Seconds: 1.5}, []string{"chatter"})
	out.shut = true
	j.Output([]logs.Line{{Text: "one"}, {Text: "two"}})
	out.shut = false
	j.Ended(36, store.Result{Outcome: store.Failed, Detail: "two\nlines"}, []string{"why"})

	const want = `<6><0>not an emergency <0>nor this
<6>run z: success (1.5s)
<4>2 lines are missing here, since nothing read them; ` + "`svcplan logs`" + ` has them
<3>why
<3>run 10: failed: two lines
`
	if out.String() != want {
		t.Errorf("the journal has:\n%s", out)
	}
}
