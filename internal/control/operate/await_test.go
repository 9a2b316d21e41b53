package operate

import (
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// awaitWhile awaits a queued run, and calls meanwhile just after Await has first read it.
func awaitWhile(t *testing.T, meanwhile func(Operator, *job.File, *store.Run)) (*store.Run, error) {
	home := t.TempDir()
	f := jobtest.Install(t, home, `service "job" { command = "true" }`, time.Now())["job"]
	o := Operator{queue.New(jobtest.State(home), nil, func(err error) { must(t, err) })}
	t.Cleanup(o.Close)
	run, err := o.Submit(t.Context(), f, store.Request{Cause: store.ByTrigger})
	must(t, err)
	log := logs.NewFile(o.LogPath(f.Ref()), func(err error) { must(t, err) })
	log.Add([]logs.Line{{Time: time.Now(), Run: run.ID.String(), Text: "hello"}})
	return o.Await(t.Context(), run, func(logs.Line) { meanwhile(o, f, run) })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAwaitGivesUpOnARunThatAPauseHoldsBack(t *testing.T) {
	run, err := awaitWhile(t, func(o Operator, f *job.File, _ *store.Run) {
		_, _, err := o.Queue.Pause(t.Context(), f, "")
		must(t, err)
	})
	if err == nil || !strings.Contains(err.Error(), "was paused") || !run.Waiting() {
		t.Errorf("got %+v and %v, want a waiting run and word of the pause", run, err)
	}
}

func TestAwaitReturnsTheOutcomeOfARunThatEndedBeforeThePause(t *testing.T) {
	run, err := awaitWhile(t, func(o Operator, f *job.File, run *store.Run) {
		must(t, o.Queue.Cancel(t.Context(), run, policy.Refuse(policy.Stopped, "withdrawn")))
		_, _, err := o.Queue.Pause(t.Context(), f, "")
		must(t, err)
	})
	if err != nil || run.Outcome != store.Cancelled {
		t.Errorf("got %+v and %v, want the cancelled run", run, err)
	}
}
