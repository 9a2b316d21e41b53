package simulation

import (
	"cmp"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

// tables is one version of the store in memory, and a [store.Tx] on it.
type tables struct {
	// rows and history are in the order of their ids.
	rows      []store.Row
	history   []*store.Run
	summaries map[backends.Ref]store.Summary
	turns     map[[2]string]int64
}

func newTables() *tables {
	return &tables{summaries: map[backends.Ref]store.Summary{}, turns: map[[2]string]int64{}}
}

func (t *tables) clone() *tables {
	return &tables{slices.Clone(t.rows), slices.Clone(t.history), maps.Clone(t.summaries), maps.Clone(t.turns)}
}

// Transact makes the tables a store of their own, for reading.
func (t *tables) Transact(_ store.Mode, f func(store.Tx) error) error { return f(t) }

func (*tables) Close()     {}
func (*tables) Err() error { return nil }

func selects(filter store.Filter, run *store.Run) bool {
	service := cmp.Or(filter.Service, run.Service) == run.Service
	outcome := cmp.Or(filter.Outcome, run.Outcome) == run.Outcome
	id := cmp.Or(filter.ID, run.ID) == run.ID && run.ID >= filter.From
	return service && outcome && id
}

func (t *tables) Rows(filter store.Filter) []store.Row {
	return slices.DeleteFunc(slices.Clone(t.rows), func(row store.Row) bool { return !selects(filter, row.Run) })
}

func (t *tables) LaneRows(_, lane string) []store.Row {
	return slices.DeleteFunc(slices.Clone(t.rows), func(row store.Row) bool {
		return row.Lane != lane || !row.Ready && !row.Running()
	})
}

func (t *tables) Count(ref backends.Ref) (waiting, running int) {
	for _, row := range t.Rows(store.Of(ref)) {
		if row.Running() {
			running++
		} else {
			waiting++
		}
	}
	return waiting, running
}

func (t *tables) PutRow(row store.Row) {
	t.DeleteRow(row.ID)
	row.Run = new(*row.Run)
	t.rows = append(t.rows, row)
	slices.SortFunc(t.rows, func(a, b store.Row) int { return cmp.Compare(a.ID, b.ID) })
}

func (t *tables) DeleteRow(id store.ID) {
	t.rows = slices.DeleteFunc(t.rows, func(row store.Row) bool { return row.ID == id })
}

func (t *tables) LastID() (id store.ID) {
	if n := len(t.rows); n > 0 {
		id = t.rows[n-1].ID
	}
	if n := len(t.history); n > 0 {
		id = max(id, t.history[n-1].ID)
	}
	return id
}

func (t *tables) History(filter store.Filter) (found []*store.Run) {
	for _, run := range t.history {
		if selects(filter, run) {
			found = append(found, run)
		}
	}
	if filter.From == 0 {
		slices.Reverse(found)
	}
	return found[:min(len(found), cmp.Or(filter.Limit, len(found)))]
}

func (t *tables) PutHistory(run *store.Run) {
	t.DeleteHistory(run.Ref, run.ID)
	t.history = append(t.history, new(*run))
	slices.SortStableFunc(t.history, func(a, b *store.Run) int { return cmp.Compare(a.ID, b.ID) })
}

func (t *tables) DeleteHistory(ref backends.Ref, id store.ID) {
	t.history = slices.DeleteFunc(t.history, func(run *store.Run) bool { return run.Ref == ref && run.ID == id })
}

func (t *tables) Trim(ref backends.Ref, keep int) {
	all := t.History(store.Of(ref))
	for _, run := range all[min(keep, len(all)):] {
		t.DeleteHistory(ref, run.ID)
	}
}

func (t *tables) Sweep(_ string, upTo store.ID) {
	t.history = slices.DeleteFunc(t.history, func(run *store.Run) bool { return run.ID <= upTo })
	maps.DeleteFunc(t.turns, func(_ [2]string, turn int64) bool { return turn <= int64(upTo) })
}

func (t *tables) Summary(ref backends.Ref) (store.Summary, bool) {
	summary, found := t.summaries[ref]
	return summary, found
}

func (t *tables) Summaries() map[backends.Ref]store.Summary { return maps.Clone(t.summaries) }

func (t *tables) PutSummary(ref backends.Ref, summary store.Summary) { t.summaries[ref] = summary }

func (t *tables) DeleteSummary(ref backends.Ref) { delete(t.summaries, ref) }

func (t *tables) Turns(pool string) map[string]int64 {
	turns := map[string]int64{}
	for key, turn := range t.turns {
		if key[0] == pool {
			turns[key[1]] = turn
		}
	}
	return turns
}

func (t *tables) PutTurn(pool, caller string, turn int64) { t.turns[[2]string{pool, caller}] = turn }
