package admit

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

func TestARerunGivesWayOnlyToARunThatDoesItsWork(t *testing.T) {
	backoff := policy.State{Failures: 1, FailedAt: now, BackoffUntil: now.Add(time.Hour)}
	for name, c := range map[string]struct {
		other    store.Cause
		args     []string
		state    policy.State
		needless bool
	}{
		"a catch-up":              {other: store.BySchedule, needless: true},
		"a changed file":          {other: store.ByWatch, needless: true},
		"an event":                {other: store.ByEvent},
		"with arguments":          {other: store.BySchedule, args: []string{"photos"}},
		"a due time in a backoff": {other: store.BySchedule, state: backoff},
	} {
		s := &Snapshot{Now: policy.Instant{Wall: now}, Self: newService("self")}
		s.Self.Summary.Policy = c.state
		rerun := &s.Self.add(store.ByRerun).Run
		rerun.RerunOf, rerun.Args, rerun.IgnoreBackoff = 1, c.args, true
		s.Self.add(c.other)
		update, _ := Next(s).(Update)
		if skipped := update.Entry.Run.Cause == store.ByRerun; skipped != c.needless {
			t.Errorf("%s: the next step is %s", name, words(Next(s)))
		}
	}
}
