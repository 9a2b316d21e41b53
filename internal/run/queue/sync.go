package queue

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Sync brings the store up to date with the account of f's runner, and returns what is
// left of the account. If it fails, nothing has changed. It can be repeated.
func (q *Queue) Sync(ctx context.Context, f *job.File, account store.Account, hurried bool) (store.Account, error) {
	return q.syncAnd(ctx, f, account, syncMode(account, hurried), nil)
}

// syncMode waits for the disk if the account is about to forget a run.
func syncMode(account store.Account, hurried bool) store.Mode {
	hasEnded := slices.ContainsFunc(account.Entries, func(entry store.Entry) bool { return entry.Run.Outcome != "" })
	return store.Mode{Synced: hasEnded, Hurried: hurried}
}

func (q *Queue) syncAnd(
	ctx context.Context, f *job.File, account store.Account, mode store.Mode,
	then func(*change, store.Account) (store.Account, error),
) (store.Account, error) {
	var next store.Account
	err := q.update(ctx, mode, f.Project, func(c *change) (err error) {
		next, err = c.sync(f, account)
		if err == nil && then != nil {
			next, err = then(c, next)
		}
		return err
	})
	if err != nil {
		return account, err
	}
	return next, nil
}

// Claim syncs, and in the same transaction asks decide for the next step. If that is the
// start of the run with the key, the run is marked as started in the store and in the account.
func (q *Queue) Claim(
	ctx context.Context, f *job.File, account store.Account, start admit.Start, decide func(*admit.Snapshot) admit.Step,
) (store.Account, error) {
	mode := syncMode(account, true)
	// The account answers for the runner's own runs. Of others, a power cut must not forget the start.
	mode.Synced = mode.Synced || !start.Entry.Own
	return q.syncAnd(ctx, f, account, mode, func(c *change, account store.Account) (store.Account, error) {
		s := c.lockedSnapshot(f, account)
		again, starts := decide(s).(admit.Start)
		if !starts || again.Entry.Key() != start.Entry.Key() {
			return account, nil
		}
		c.list(f, &again.Entry, true)
		return account.With(again.Entry), nil
	})
}

// Rest syncs, and in the same transaction gives up the service's wake request if isIdle says so.
func (q *Queue) Rest(
	ctx context.Context, f *job.File, account store.Account, isIdle func(*admit.Snapshot) bool,
) (store.Account, error) {
	mode := syncMode(account, true)
	return q.syncAnd(ctx, f, account, mode, func(c *change, account store.Account) (store.Account, error) {
		s := c.lockedSnapshot(f, account)
		if isIdle(s) && c.tx.Err() == nil {
			return account, q.Dir(f.Ref()).SetWakeRequested(false)
		}
		return account, nil
	})
}

func (c *change) sync(f *job.File, account store.Account) (next store.Account, err error) {
	next = account
	next.Entries = nil
	rows := c.tx.Rows(store.Of(f.Ref()))
	for _, entry := range account.Entries {
		var row *store.Row
		row, rows = takeRow(rows, &entry)
		if row == nil && recorded(c.tx, &entry) {
			continue
		}
		wasWaiting := entry.Run.Waiting()
		entry = withRow(entry, row)
		// A claim that the account lacks is a dead runner's. With a row, its arguments are gone.
		claimed, rowLost := entry.Run.Running(), row == nil && !entry.Own
		if wasWaiting && (claimed || rowLost) {
			entry.Run = Lost(entry.Run, c.Clock.Now().Wall)
		}
		switch {
		case entry.Run.Outcome != "" && row != nil:
			c.tx.DeleteRow(row.ID)
			err = cmp.Or(err, c.record(f, account, entry))
		case entry.Run.Outcome != "":
			entry.Run.ID = c.freeID(&entry.Run)
			err = cmp.Or(err, c.record(f, account, entry))
		default:
			c.mirror(f, &entry, row)
			next.Entries = append(next.Entries, entry)
		}
	}
	// Whoever syncs keeps other runners out, so a running row that the account lacks has no process.
	for _, row := range rows {
		if row.Running() {
			c.tx.DeleteRow(row.ID)
			lost := store.Entry{Run: Lost(*row.Run, c.Clock.Now().Wall)}
			err = cmp.Or(err, c.record(f, account, lost))
		}
	}

	summary, agree := c.summary(c.tx, f.Ref(), account)
	if !agree {
		summary, _ = c.amend(f, account, func(*store.Summary) {})
	}
	next.Summary = c.noteMetrics(f, next, summary)
	next.Summary.Policy.Pause = nil // the run folder has that apart, where commands can change it
	next.LastID = max(next.LastID, c.tx.LastID())
	return next, err
}

// mirror makes the store's row, which may be nil, say what the entry does.
func (c *change) mirror(f *job.File, entry *store.Entry, row *store.Row) {
	entry.MayBeStored = true
	switch {
	case row != nil:
	case entry.Run.Waiting():
		entry.Run.ID = c.freeID(&entry.Run)
	default: // its id is in its log already
		entry.Unlisted = c.hasRow(entry.Run.ID)
	}
	if !matches(row, entry, f) {
		c.list(f, entry, entry.Run.Running() && (row == nil || !row.Running()))
	}
}

// list writes an entry's row. A run that is just starting has had its caller's turn.
func (c *change) list(f *job.File, entry *store.Entry, starting bool) {
	run := &entry.Run
	c.tx.PutRow(rowOf(entry, f))
	c.touchMetrics(metricsFileOf(f))
	if !starting || run.Lane == "" && run.Cause == store.BySchedule {
		return
	}
	pool := store.Pool(run.Ref, run.Lane)
	turn := int64(c.tx.LastID())
	for _, earlier := range c.tx.Turns(pool) {
		turn = max(turn, earlier+1)
	}
	c.tx.PutTurn(pool, run.Caller, turn)
}

// freeID returns the id under which to store a run that has no row: one above all
// others, unless it has started and its service has no other run with its own.
func (c *change) freeID(run *store.Run) store.ID {
	if !run.StartedAt.IsZero() && store.Lookup(c.tx, run.Ref, run.ID) == nil {
		return run.ID
	}
	if last := c.tx.LastID(); run.ID <= last {
		return c.NewID(last + 1)
	}
	return run.ID
}

// Lost returns a run as one whose end nobody saw. Jobs have side effects, so only on_interrupt repeats it.
func Lost(run store.Run, now time.Time) store.Run {
	result := store.ResultOf(store.Failed, policy.Refuse(policy.Lost, "its runner died, or the machine went down"))
	if run.StartedAt.IsZero() {
		result.Detail = "the store lost it before it started"
	} else {
		result.Attempts = 1
	}
	run.End(result, now)
	return run
}
