package queue

import (
	"maps"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Snapshot returns what the runner of f, whose account it is, decides on, and whether
// the store is behind that account. If the store cannot be read, the snapshot says so,
// and has what the run folders do.
func (q *Queue) Snapshot(f *job.File, account store.Account) (s *admit.Snapshot, behind bool, err error) {
	// An account forgets a run once the store has it, so the accounts must be read first.
	others := q.relatedAccounts(f)
	err = q.Store.Transact(store.Mode{Hurried: true}, func(tx store.Tx) error {
		s, behind = q.snapshot(tx, f, account, others)
		return nil
	})
	if err != nil {
		s, _ = q.snapshot(nil, f, account, nil)
		s.StoreDown, behind = true, true
	}
	return s, behind, err
}

// relatedAccounts returns those of the services that f depends on or conflicts with, by id.
func (q *Queue) relatedAccounts(f *job.File) map[string]store.Account {
	svc, accounts := &f.Service, map[string]store.Account{}
	for _, id := range slices.Concat(svc.Requires, svc.Wants, svc.After, svc.DependsOn, q.Conflicts(f)) {
		accounts[id] = q.account(backends.Ref{Project: f.Project, Service: id})
	}
	return accounts
}

// lockedSnapshot is one that no other process can make stale, since the store is locked.
func (c *change) lockedSnapshot(f *job.File, account store.Account) *admit.Snapshot {
	s, _ := c.snapshot(c.tx, f, account, c.relatedAccounts(f))
	return s
}

func (q *Queue) snapshot(
	tx store.Tx, f *job.File, account store.Account, others map[string]store.Account,
) (_ *admit.Snapshot, behind bool) {
	self := q.view(tx, f.Ref(), f, account)
	s := &admit.Snapshot{Now: q.Clock.Now(), Self: q.withStartup(self.Service)}
	s.Self.Alive = true
	if !slices.ContainsFunc(s.Self.Runs, func(entry store.Entry) bool { return entry.Run.Waiting() }) {
		return s, self.Behind
	}
	s.Conflicts = q.Conflicts(f)
	if tx == nil {
		return s, self.Behind
	}

	svc := &f.Service
	if len(s.Self.Runs) > 1 || svc.Concurrency.Lane != "" {
		s.Turns = tx.Turns(store.Pool(f.Ref(), svc.Concurrency.Lane))
	}
	s.Others, s.Awaited = map[string]admit.Service{}, map[store.ID]*store.Run{}
	for _, id := range slices.Sorted(maps.Keys(others)) {
		q.addOther(tx, s, backends.Ref{Project: f.Project, Service: id}, others[id])
	}
	if svc.Concurrency.Lane != "" {
		q.addLane(tx, s)
	}
	return s, self.Behind
}

// addOther adds a service that the runs of the snapshot's own depend on.
func (q *Queue) addOther(tx store.Tx, s *admit.Snapshot, ref backends.Ref, account store.Account) {
	f, _ := q.Job(ref) // with none, it is not installed
	other := q.view(tx, ref, f, account)
	other.Alive = q.Dir(ref).Alive()
	s.Others[ref.Service] = q.withStartup(other.Service)

	for _, entry := range s.Self.Runs {
		id := entry.Needs[ref.Service].Run
		if id == 0 {
			continue
		}
		s.Awaited[id] = store.Lookup(tx, ref, id)
		for _, newer := range slices.Concat(other.Runs, other.unrecorded) {
			if newer.Run.ID == id {
				s.Awaited[id] = &newer.Run
			}
		}
	}
}

func (q *Queue) addLane(tx store.Tx, s *admit.Snapshot) {
	f := s.Self.File
	for _, row := range tx.LaneRows(f.Project, f.Service.Concurrency.Lane) {
		if row.Ref == f.Ref() {
			continue
		}
		s.Lane = append(s.Lane, row)
		if _, known := s.Others[row.Service]; !known {
			s.Others[row.Service] = admit.Service{Alive: q.Dir(row.Ref).Alive()}
		}
	}
}

// HasWork reports whether a job needs a runner that its timer will not start: it has
// runs that have yet to start or to be recorded, or a due time that is overdue.
func (q *Queue) HasWork(f *job.File) bool {
	account := q.account(f.Ref())
	s, behind, _ := q.Snapshot(f, account)
	self, now := &s.Self, s.Now.Wall
	overdue := f.Service.Enabled && !self.Timetable.Overdue(self.Ledger, now, false).IsZero()
	return behind || len(self.Runs) > 0 || overdue
}

// IsDueOrFailing reports whether a job has a due time that no runner has taken, or is failing.
func (q *Queue) IsDueOrFailing(f *job.File) bool {
	s, _, _ := q.Snapshot(f, q.account(f.Ref()))
	return s.IsDue() || s.Self.Summary.Failing()
}

// Summary returns a service's summary, with what its account has that the store lacks.
func (q *Queue) Summary(f *job.File) store.Summary {
	s, _, _ := q.Snapshot(f, q.account(f.Ref()))
	return s.Self.Summary
}
