package runner

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

var lastBoot, lastLogin = sync.OnceValue(process.LastBoot), sync.OnceValue(process.LastLogin)

// timetable returns when a service is due, with the present boot or login, which
// all runners of a scope share.
func (r *runner) timetable(f *job.File) policy.Timetable {
	table := r.Timetable(f)
	usesStartup := func(t policy.Trigger) bool { return t.RunOnStartup || t.Type == schema.ScheduleAfterStartup }
	if slices.ContainsFunc(table.Triggers, usesStartup) {
		startup := lastBoot
		if f.Scope == backends.User {
			startup = lastLogin
		}
		table.StartupID, table.StartupAt = startup().ID, startup().At
	}
	return table
}

// loadLedger falls back on the store for a ledger that was lost.
func (r *runner) loadLedger() {
	ledger, err := r.dir.Ledger()
	r.Warn(err)
	if len(ledger.Spans) == 0 {
		if summary, _ := r.Store.Summary(r.ref); !summary.LastDue.IsZero() {
			ledger.Spans = [][2]int64{{0, summary.LastDue.Unix()}}
		}
	}
	r.ledger = ledger
}

func (r *runner) saveLedger() {
	err := r.dir.SaveLedger(r.ledger)
	r.Warn(err)
	r.ledgerUnsaved = err != nil
}

// now has no monotonic reading, which would stand still while the machine sleeps.
func now() time.Time { return time.Now().Round(0) }

func (r *runner) busy() bool { return len(r.active) > 0 || len(r.own) > 0 || r.admission != nil }

// waitingForApply reports whether a due time was seen, and could not be taken yet.
func (r *runner) waitingForApply() bool { return !r.dueSeenAt.IsZero() }

func (r *runner) isDue() bool {
	due, _ := r.timetable(r.file).Take(r.ledger, now(), now(), r.busy())
	return due != nil
}

func (r *runner) untilDue() time.Duration {
	// Looking from just before now keeps a time that has passed since the last take.
	next := r.timetable(r.file).Next(r.ledger, now().Add(-exitTime), r.busy())
	never := next.IsZero() || !r.file.Service.Enabled
	if never || r.waitingForApply() {
		return math.MaxInt64
	}
	return max(next.Sub(now()), time.Millisecond)
}

// takeDue turns what is due into a queued run or a recorded skip, and reports
// whether it did. While an apply is under way it leaves it due.
func (r *runner) takeDue(ctx context.Context) bool {
	if !r.isDue() {
		r.dueSeenAt = time.Time{}
		return false
	}
	if r.dueSeenAt.IsZero() {
		r.dueSeenAt = now()
	}
	var due *policy.Due
	var ledger policy.Ledger
	r.dir.UnlessApplying(func() {
		r.reloadJob()
		if !r.removed() {
			due, ledger = r.timetable(r.file).Take(r.ledger, r.dueSeenAt, now(), r.busy())
		}
	})
	if due == nil {
		return false
	}

	run := queue.NewRun(r.file, store.Request{Cause: store.BySchedule, Due: due.At})
	if due.Jitter > 0 {
		run.NotBefore = now().Add(execute.Random(due.Jitter))
	}
	if refusal := r.refuseDue(ctx, due); refusal != nil {
		r.Skip(r.file, run, refusal)
	} else {
		r.enqueue(run)
	}
	// The ledger comes last, so that those who wait for this service find it due or
	// queued at every moment. The run cannot start before this, so none starts twice.
	r.ledger, r.dueSeenAt = ledger, time.Time{}
	r.saveLedger()
	return true
}

// refuseDue returns why a due time does not even join the queue, or nil.
func (r *runner) refuseDue(ctx context.Context, due *policy.Due) *policy.Refusal {
	if refusal := r.CheckAllowed(r.file, false); refusal != nil {
		return refusal
	}
	if due.Missed {
		at := due.At.Local().Format(time.DateTime)
		return policy.Refuse(policy.Missed, "due at %s, too long ago to catch up", at)
	}
	c := r.file.Service.Concurrency
	held := len(r.own)
	if c.IfRunning != schema.IfRunningKill {
		held += len(r.active)
	}
	if c.IfRunning == schema.IfRunningQueue || held < max(c.MaxInstances, 1) {
		return nil
	}
	if r.file.Service.Condition != nil { // an unmet condition is reported ahead of an overlap
		if refusal := r.prepare(ctx).CheckConditions(ctx); refusal != nil {
			return refusal
		}
	}
	return policy.Refuse(policy.Overlap, "the previous run had not ended")
}

// enqueue queues a run of the runner's own, which needs no store in order to start.
func (r *runner) enqueue(run *store.Run) {
	var err error
	if r.file.Service.Concurrency.IfRunning == schema.IfRunningQueue {
		err = r.Enqueue(r.file, run)
	} else {
		err = r.Store.Add(run, math.MaxInt)
	}
	if err != nil {
		r.Warn(err)
		run.ID = 0
	}
	if run.Outcome == "" && !run.Running() {
		r.own = append(r.own, run)
	}
}

// recordEnd notes that a run is over, which after_success counts from.
func (r *runner) recordEnd() {
	afterSuccess := func(s schema.Schedule) bool { return s.Type == schema.ScheduleAfterSuccess }
	if !r.removed() && slices.ContainsFunc(r.file.Service.Schedule, afterSuccess) {
		r.ledger.LastEnded = now()
		r.saveLedger()
	}
}
