package queue

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Prepare gives each service of a project the room that its runner needs on a full
// disk, and the copy of a pause that the first release stored. appliedAt is that of an
// apply that has just ended.
func (q *Queue) Prepare(ctx context.Context, project string, appliedAt time.Time) (err error) {
	services := q.Services(project)
	if len(services) == 0 {
		return q.Dir(UnitOf(project)).Remove()
	}
	err = cmp.Or(q.reserveIDs(), q.Dir(UnitOf(project)).SaveFailedApply(nil), q.Recheck(ctx, project))
	summaries, _ := q.Store.Summaries() // runners copy pauses too
	for _, ref := range services {
		err = cmp.Or(err, q.Dir(ref).Reserve())
		q.AskSecondLook(ref) // a timer that was restarted has had its startup
		if summaries[ref].Policy.Pause != nil && q.Dir(ref).Pause() == nil {
			q.Warn(q.Amend(ctx, q.jobOrStub(ref), func(*store.Summary) {}))
		}
	}
	if appliedAt.IsZero() {
		return err
	}
	q.wakeDisabled(project)
	at := q.Clock.Now()
	at.Uptime -= max(at.Wall.Sub(appliedAt), 0)
	at.Wall = appliedAt
	return cmp.Or(err, q.Dir(UnitOf(project)).AddInstall(at))
}

// wakeDisabled has the queue unit end the runs of disabled services. One that waits
// out a pause has no runner to notice.
func (q *Queue) wakeDisabled(project string) {
	rows, _ := store.Read(q.Store, func(tx store.Tx) []store.Row { return tx.Rows(store.Filter{Project: project}) })
	for _, row := range rows {
		if f, err := q.Job(row.Ref); err == nil && !f.Service.Enabled {
			q.Warn(q.Dir(row.Ref).SetWakeRequested(true))
		}
	}
}

// Salvage copies the summaries and the accepted runs that can still be read from a
// damaged store, and returns how many runs that was. The run folders have the rest
// of what matters: pauses, due times and the runs in progress.
func (q *Queue) Salvage(ctx context.Context, damaged *store.Store) (runs int, err error) {
	summaries, _ := damaged.Summaries()
	rows, _ := store.Read(damaged, func(tx store.Tx) []store.Row { return tx.Rows(store.Filter{}) })
	for _, project := range q.Disk.List(q.State.Projects()) {
		services, copied := q.Services(project), 0
		if len(services) == 0 {
			continue
		}
		err = cmp.Or(err, q.update(ctx, store.Mode{Synced: true}, project, func(c *change) error {
			copied = 0
			for _, ref := range services {
				old, found := summaries[ref]
				c.salvageSummary(ref, old, found)
			}
			for _, row := range rows {
				if row.Project == project && c.salvageRun(row.Run) {
					copied++
				}
			}
			return nil
		}))
		runs += copied
	}
	return runs, err
}

func (c *change) salvageSummary(ref backends.Ref, old store.Summary, found bool) {
	if _, begun := c.tx.Summary(ref); found && !begun {
		c.tx.PutSummary(ref, old)
	}
	account := c.account(ref)
	if _, agree := c.summary(c.tx, ref, account); !agree {
		_, _ = c.amend(c.jobOrStub(ref), account, func(*store.Summary) {}) // it lifts no pause
	}
}

// salvageRun queues a run again, unless a runner answers for it or it may have started.
func (c *change) salvageRun(run *store.Run) bool {
	comesAgain := slices.Contains([]store.Cause{store.BySchedule, store.BySupervisor, store.ByWatch}, run.Cause)
	if !run.Waiting() || comesAgain {
		return false
	}
	isOwn := func(entry store.Entry) bool { return entry.Own && entry.Is(run) }
	inAccount := slices.ContainsFunc(c.account(run.Ref).Entries, isOwn)
	inStore := c.hasRow(run.ID) || recorded(c.tx, &store.Entry{Run: *run, Own: true})
	if inAccount || inStore {
		return false
	}
	c.tx.PutRow(store.Row{Run: run})
	c.wake(run.Ref)
	return true
}
