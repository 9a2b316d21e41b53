package queue

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/store"
)

// View is one service as its account and the store show it together.
type View struct {
	admit.Service
	// Behind means that the store lacks something that the account has.
	Behind bool
	// unrecorded are the runs that have ended and are not in the history.
	unrecorded []store.Entry
}

// Read returns the view of a service, whose job file may be nil, from outside its runner.
func (q *Queue) Read(ref backends.Ref, f *job.File) (View, error) {
	account := q.account(ref)
	return store.Read(q.Store, func(tx store.Tx) View { return q.view(tx, ref, f, account) })
}

func (q *Queue) account(ref backends.Ref) store.Account {
	account, _, _ := q.Dir(ref).Account() // its own runner reports what is wrong with it
	return account
}

// view is the one place where an account and the store are put together. With no
// tx, it shows what the run folder alone says.
func (q *Queue) view(tx store.Tx, ref backends.Ref, f *job.File, account store.Account) View {
	dir, now := q.Dir(ref), q.Clock.Now()
	v := View{Service: admit.Service{File: f, LastID: account.LastID, Stopped: dir.Stopped()}}
	var rows []store.Row
	if tx != nil {
		rows = tx.Rows(store.Of(ref))
	}
	for _, entry := range account.Entries {
		var row *store.Row
		row, rows = takeRow(rows, &entry)
		if row == nil && tx != nil && recorded(tx, &entry) {
			v.Behind = true
			continue
		}
		// A power cut has taken the start from the account, so only a sync can end the run.
		lacksClaim := entry.Run.Waiting() && row != nil && row.Running()
		entry = withRow(entry, row)
		v.Behind = v.Behind || lacksClaim || !matches(row, &entry, f)
		if entry.Run.Outcome != "" {
			v.unrecorded = append(v.unrecorded, entry)
		} else if entry.Own || row != nil || entry.Run.Running() {
			v.Runs = append(v.Runs, entry)
		}
	}
	for _, row := range rows {
		v.Runs = append(v.Runs, store.Entry{Run: *row.Run, Ready: row.Ready})
		v.Behind = v.Behind || row.Running()
	}
	slices.SortStableFunc(v.Runs, func(a, b store.Entry) int { return cmp.Compare(a.Run.ID, b.Run.ID) })
	if len(v.Runs) > 0 {
		v.LastID = max(v.LastID, v.Runs[len(v.Runs)-1].Run.ID)
	}

	var pauseCopied bool
	v.Summary, pauseCopied = q.summary(tx, ref, account)
	v.Behind = v.Behind || !pauseCopied
	if f == nil {
		return v
	}
	v.Timetable, v.Ledger = q.timetable(f, account.Ledger, now)
	for _, entry := range v.unrecorded {
		v.Summary.Add(&entry.Run)
		applyOutcome(f, &v.Summary, failureOf(&entry.Run, v.Timetable, now), &entry.Run, shortest)
	}
	v.Ledger = v.withStoredDueTimes(now.Wall)
	if f.Service.Continuous() {
		v.Daemon = dir.Daemon()
	}
	return v
}

// shortest is the [policy.Random] of a backoff that has yet to be drawn.
func shortest(time.Duration) time.Duration { return 0 }

// takeRow removes the entry's row, if there is one, from rows.
func takeRow(rows []store.Row, entry *store.Entry) (_ *store.Row, rest []store.Row) {
	i := slices.IndexFunc(rows, func(row store.Row) bool { return entry.Is(row.Run) })
	if i < 0 {
		return nil, rows
	}
	row := rows[i]
	return &row, slices.Delete(rows, i, i+1)
}

// recorded reports whether the entry's run is in the history.
func recorded(tx store.Tx, entry *store.Entry) bool {
	if !entry.Own {
		return store.Lookup(tx, entry.Run.Ref, entry.Run.ID) != nil
	}
	filter := store.Of(entry.Run.Ref)
	filter.From = entry.Run.ID // an id only ever changes to a higher one
	return slices.ContainsFunc(tx.History(filter), func(run *store.Run) bool {
		// A runner with no store cannot know that the run was cancelled, and may have started it.
		return entry.Is(run) && (entry.Run.StartedAt.IsZero() || !run.StartedAt.IsZero())
	})
}

// withRow returns the entry with what only its row has. The row may be nil.
func withRow(entry store.Entry, row *store.Row) store.Entry {
	if row == nil {
		return entry
	}
	entry.Run.ID, entry.Run.Args = row.ID, row.Args
	if entry.Run.QueuedAt.IsZero() { // all that a trace tells is the id
		entry.Run.Request, entry.Run.QueuedAt = row.Request, row.QueuedAt
	}
	if entry.Run.Waiting() && row.Running() { // its runner died between the two writes
		entry.Run = *row.Run
	}
	return entry
}

// matches reports whether the row, which may be nil, says what the entry does.
func matches(row *store.Row, entry *store.Entry, f *job.File) bool {
	if row == nil || entry.Run.Outcome != "" {
		return row == nil && entry.Unlisted && entry.Run.Running()
	}
	want := rowOf(entry, f)
	return row.Running() == want.Running() && row.Ready == want.Ready && row.Lane == want.Lane
}

// rowOf returns the row of an entry that has not ended. f may be nil.
func rowOf(entry *store.Entry, f *job.File) store.Row {
	row := store.Row{Run: new(entry.Run), Ready: entry.Ready && entry.Run.Waiting()}
	if row.Ready && f != nil {
		row.Lane = f.Service.Concurrency.Lane
	}
	return row
}

// summary returns the store's summary, or else the account's copy. A service is paused
// if either the store or its run folder says so; agree reports whether both do, or neither.
func (q *Queue) summary(tx store.Tx, ref backends.Ref, account store.Account) (_ store.Summary, agree bool) {
	summary := account.Summary
	if tx != nil {
		if stored, found := tx.Summary(ref); found {
			summary = stored
		}
	}
	pause := q.Dir(ref).Pause()
	agree = (pause == nil) == (summary.Policy.Pause == nil)
	summary.Policy.Pause = cmp.Or(summary.Policy.Pause, pause)
	summary.Policy = summary.Policy.Corrected(q.Clock.Now())
	return summary, agree
}
