package queue

import (
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// rerun queues a run that was cut short once more, if its service asks for that. It is part of
// the transaction that records the end, so there is one rerun whoever records it, and whatever crashes.
func (c *change) rerun(account store.Account, entry store.Entry) {
	cut := &entry.Run
	if !mayRerun(&entry) {
		return
	}
	f := c.jobOrStub(cut.Ref) // as it is now, and not as the run began
	if !f.Service.Reruns() || !f.Service.Enabled || c.Dir(cut.Ref).Stopped() {
		return
	}
	request := store.Request{
		Cause: store.ByRerun, RerunOf: cut.ID,
		Event: cut.Event, Args: cut.Args, Caller: cut.Caller, Priority: cut.Priority,
		IgnoreBackoff: true, // a lost run is a failure, and begins one
	}
	run := admit.NewRun(f, request, c.Clock.Now().Wall)
	run.ID = c.NewID(max(run.ID, c.tx.LastID()+1, account.LastID+1))
	c.tx.PutRow(store.Row{Run: &run})
	c.wake(cut.Ref)
}

func mayRerun(entry *store.Entry) bool {
	run := &entry.Run
	cutShort := !run.StartedAt.IsZero() && (run.Reason == policy.Lost || run.Unintended)
	// With a store that was lost, so are the arguments. A run without them would be another job.
	lostArgs := entry.HasArgs && len(run.Args) == 0
	known := run.Cause != "" && run.Repeats == 0 && !lostArgs
	return cutShort && known && run.Cause != store.ByRerun && run.Cause != store.BySupervisor
}
