package queue

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Settle returns the account of a dead runner with its started runs ended, once what
// is left of their processes is gone. The caller keeps other runners out, and removes
// the traces when the account or the store has those ends.
func (q *Queue) Settle(f *job.File, account store.Account) (_ store.Account, traces []store.ID) {
	now := q.Clock.Now()
	found := q.Dir(f.Ref()).Traces()
	traces = slices.Sorted(maps.Keys(found))
	for _, id := range traces {
		trace := found[id]
		q.StopAbandoned(f, trace)
		// The first release has no account. Its trace is all that tells of a start with no store.
		switch known := func(entry store.Entry) bool { return entry.Run.ID == id }; {
		case slices.ContainsFunc(account.Entries, known):
		case trace.Ended != nil:
			account = account.With(store.Entry{Run: *trace.Ended, Notified: true})
		default:
			account = account.With(store.Entry{Run: store.Run{ID: id, Ref: f.Ref(), StartedAt: now.Wall}})
		}
	}
	for _, entry := range account.Entries {
		if entry.Run.Running() {
			entry.Run = Lost(entry.Run, now.Wall)
			account.Ledger = account.Ledger.Ended(now)
		} else if entry.Run.Outcome != "" {
			continue
		}
		entry.MayBeStored = true
		account = account.With(entry)
	}
	return account, traces
}

// RecoverIfNoRunner records the runs of a service whose runner has died. It leaves the
// account to the next runner, which finds them recorded. If there is one, it does nothing.
func (q *Queue) RecoverIfNoRunner(ctx context.Context, ref backends.Ref) (noRunner bool, err error) {
	dir, publisher := q.Dir(ref), q.Publisher
	var later deferred // so that a slow notification does not keep a runner out
	q.Publisher = &later
	noRunner = dir.UnlessAlive(func() {
		f := q.jobOrStub(ref)
		account, traces := q.Settle(f, q.account(ref))
		if _, err = q.Sync(ctx, f, account, false); err == nil {
			dir.RemoveTraces(traces...)
		}
	})
	q.Publisher = publisher
	for _, send := range later {
		send(publisher)
	}
	return noRunner, err
}

// jobOrStub returns a service's job file, or one that asks for nothing.
func (q *Queue) jobOrStub(ref backends.Ref) *job.File {
	f, err := q.Job(ref)
	if err != nil {
		f = &job.File{Project: ref.Project, StateDir: q.State.Dir}
		f.Service.ID = ref.Service
	}
	return f
}

// Drain ends a service's waiting runs.
func (q *Queue) Drain(ctx context.Context, ref backends.Ref, outcome store.Outcome, why *policy.Refusal) error {
	_, err := q.dequeue(ctx, store.Of(ref), store.ResultOf(outcome, why))
	return err
}

// Cancel ends a waiting run. One that has started gives [store.ErrGone].
func (q *Queue) Cancel(ctx context.Context, run *store.Run, why *policy.Refusal) error {
	filter := store.Of(run.Ref)
	filter.ID = run.ID
	ended, err := q.dequeue(ctx, filter, store.ResultOf(store.Cancelled, why))
	if err != nil || len(ended) == 0 {
		return cmp.Or(err, store.ErrGone)
	}
	*run = ended[0]
	return nil
}

func (q *Queue) dequeue(ctx context.Context, filter store.Filter, result store.Result) (ended []store.Run, _ error) {
	ref := backends.Ref{Project: filter.Project, Service: filter.Service}
	if rows, err := store.Read(q.Store, func(tx store.Tx) []store.Row { return tx.Rows(filter) }); len(rows) == 0 {
		return nil, err
	}
	f := q.jobOrStub(ref)
	err := q.update(ctx, store.Mode{Synced: true}, ref.Project, func(c *change) (err error) {
		ended = nil
		account := q.account(ref)
		for _, row := range c.tx.Rows(filter) {
			// The account knows of a start that the store was not there for.
			begun := func(entry store.Entry) bool { return entry.Is(row.Run) && !entry.Run.Waiting() }
			if row.Running() || slices.ContainsFunc(account.Entries, begun) {
				continue
			}
			run := *row.Run
			run.End(result, q.Clock.Now().Wall)
			c.tx.DeleteRow(run.ID)
			err = cmp.Or(err, c.record(f, account, store.Entry{Run: run}))
			ended = append(ended, run)
		}
		return err
	})
	return ended, err
}

// Forget clears up after a service was removed: its waiting runs fail, and its
// summary and its run folder go. A run in progress finishes; history and logs
// stay. A corrupt store does not stand in the way.
func (q *Queue) Forget(ctx context.Context, ref backends.Ref) error {
	// A runner that exits meanwhile may leave more, so that is asked first.
	dir := q.Dir(ref)
	hadRunner := dir.Alive()
	view, err := q.Read(ref, nil)
	hasRecords := view.Behind || len(view.Runs) > 0 || !reflect.ValueOf(view.Summary).IsZero()
	if err == nil && hasRecords {
		_, err = q.RecoverIfNoRunner(ctx, ref)
		err = errors.Join(err,
			q.Drain(ctx, ref, store.Failed, policy.Refuse(policy.Removed, "the service was removed")),
			q.update(ctx, store.Mode{}, ref.Project, func(c *change) error { c.tx.DeleteSummary(ref); return nil }))
		q.Publisher.RefreshMetrics(view.Summary.MetricsFile)
	}
	switch {
	case err == nil && hadRunner:
		return dir.RemoveMarks()
	case err == nil:
		return dir.Remove()
	case errors.Is(err, problem.ErrCorrupt):
		err = nil
	}
	// There may be runs to record, so the queue unit tries again.
	return errors.Join(err, dir.RemoveMarks(), dir.SetWakeRequested(true))
}
