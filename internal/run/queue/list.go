package queue

import (
	"cmp"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Active returns the running and then the waiting runs of a project, or of all for "", by
// priority and age. Unlike the store, it has those that only their runners know of so far.
func (q *Queue) Active(project string) ([]*store.Run, error) {
	filter := store.Filter{Project: project}
	accounts := q.busyAccounts(filter)
	active, err := store.Read(q.Store, func(tx store.Tx) (runs []*store.Run) {
		for _, row := range tx.Rows(filter) {
			if _, busy := accounts[row.Ref]; !busy {
				runs = append(runs, new(*row.Run))
			}
		}
		for ref, account := range accounts {
			for _, entry := range q.view(tx, ref, nil, account).Runs {
				runs = append(runs, &entry.Run)
			}
		}
		return runs
	})
	slices.SortFunc(active, queueOrder)
	return active, err
}

func queueOrder(a, b *store.Run) int {
	switch {
	case a.Running() == b.Running():
		higherFirst := cmp.Compare(policy.PriorityOf(b.Priority), policy.PriorityOf(a.Priority))
		return cmp.Or(higherFirst, cmp.Compare(a.ID, b.ID))
	case a.Running():
		return -1
	}
	return 1
}

// History returns the ended runs that match, newest first, with those that the store has
// yet to record. The filter must not select by id.
func (q *Queue) History(filter store.Filter) ([]*store.Run, error) {
	accounts := q.busyAccounts(filter)
	ended, err := store.Read(q.Store, func(tx store.Tx) []*store.Run {
		runs := slices.Clone(tx.History(filter))
		for ref, account := range accounts {
			for _, entry := range q.view(tx, ref, nil, account).unrecorded {
				if filter.Outcome == "" || filter.Outcome == entry.Run.Outcome {
					runs = append(runs, &entry.Run)
				}
			}
		}
		return runs
	})
	slices.SortStableFunc(ended, func(a, b *store.Run) int { return cmp.Compare(b.ID, a.ID) })
	if filter.Limit > 0 && len(ended) > filter.Limit {
		ended = ended[:filter.Limit]
	}
	return ended, err
}

// busyAccounts returns the accounts that may be ahead of the store: a runner that cannot
// sync asks for a wake. An account forgets a run once the store has it, so read these first.
func (q *Queue) busyAccounts(filter store.Filter) map[backends.Ref]store.Account {
	projects := []string{filter.Project}
	if filter.Project == "" {
		projects = q.Disk.List(q.State.Projects())
	}
	accounts := map[backends.Ref]store.Account{}
	for _, project := range projects {
		for _, id := range q.WakeRequests(project) {
			if ref := (backends.Ref{Project: project, Service: id}); filter.Service == "" || filter.Service == id {
				accounts[ref] = q.account(ref)
			}
		}
	}
	return accounts
}

// WakeRequests lists the ids of a project's services that have a wake file.
func (q *Queue) WakeRequests(project string) []string {
	noService := func(name string) bool {
		return strings.HasPrefix(name, ".") || strings.HasPrefix(name, store.SecondLookPrefix) || Chore(name).known()
	}
	return slices.DeleteFunc(q.Disk.List(q.State.Project(project).Wake()), noService)
}
