package runner

import (
	"fmt"
	"time"

	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/schedule"
)

// patientPoll is how late a runner that only waits for conditions may notice a command or an apply.
const patientPoll = time.Second

// holdRun lets a run wait for its conditions. Most looks change nothing that is worth waking the disk for.
func (r *runner) holdRun(step admit.Hold) {
	r.process.Check = admit.CheckState{}
	r.account = r.account.With(step.Entry)
	if step.Save {
		r.unsaved = true
		r.requestWake()
		r.save(step.Begins)
	}
	if run := &step.Entry.Run; step.Begins {
		left := r.file.Service.ConditionWait() - step.Entry.Patience.Waited
		limit := schedule.FormatDuration(max(left.Round(time.Second), time.Second))
		r.workers.Note(run.ID, fmt.Sprintf("waiting up to %s for a condition: %s", limit, run.WaitsFor))
	}
}

// relay skips a run and queues the next, in one write of the account.
func (r *runner) relay(step admit.Relay) {
	r.process.Check = admit.CheckState{}
	step.Next.Run.ID = r.NewID(step.Next.Run.ID)
	r.put(step.Next)
	r.update(step.Skipped)
}
