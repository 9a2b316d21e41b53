package store

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
)

// Account is all that a service's runner knows and must not forget. One write changes
// it whole, so a due time is at every moment either still due or a run.
type Account struct {
	Ledger policy.Ledger `json:"ledger"`
	// Entries are the runs that the runner has in hand, until they are in the history.
	Entries []Entry `json:"entries,omitempty"`
	// Seen has the stamp of each watched path as the last run for a change has found it.
	Seen map[string]string `json:"seen,omitempty"`
	// LastID is the highest id that the runner has seen.
	LastID ID `json:"last_id,omitempty"`
	// Summary is a copy of the store's, for when that cannot be read or was lost.
	Summary Summary `json:"summary"`
}

// Entry is a run and how far its admission has come.
type Entry struct {
	Run Run `json:"run"`
	// Own means that the runner made the run, and so can start it with no store.
	// Until it starts, the store may give it another id.
	Own bool `json:"own,omitempty"`
	// MayBeStored means that the store may have a row of an own run.
	MayBeStored bool `json:"may_be_stored,omitempty"`
	// Unlisted means that it started with no store, under an id that another service has in the queue.
	// That takes a fault of the file that ids come from.
	Unlisted bool `json:"unlisted,omitempty"`
	// Overlaps means that it is to be skipped, and only its conditions may give a better reason.
	Overlaps bool `json:"overlaps,omitempty"`
	// Needs follows the services that it requires or wants, by id.
	Needs map[string]Need `json:"needs,omitempty"`
	// YieldSince is when it began to wait for other services to be idle. Once that has
	// gone on too long, YieldTo is the last of their runs that it waits for.
	YieldSince policy.Instant `json:"yield_since,omitzero"`
	YieldTo    ID             `json:"yield_to,omitempty"`
	// Ready means that it lacks nothing but a place in its lane.
	Ready bool `json:"ready,omitempty"`
	// Patience is how its wait for its conditions stands.
	Patience Patience `json:"patience,omitzero"`
	// HasArgs means that it has started with arguments, which only the store keeps.
	HasArgs bool `json:"has_args,omitempty"`
	// Notified means that the notifications of its end were sent before it was recorded.
	Notified bool `json:"notified,omitempty"`
	// Output is the last lines that it printed. Only the runner that saw it end has them.
	Output []string `json:"-"`
}

// Patience counts a run's wait for its conditions. It has lengths of time and no deadline,
// so that sleep, a time switched off and a wrong clock use up none of it.
type Patience struct {
	Waited time.Duration `json:"waited"`
	// Looked is when the conditions were last found not to hold.
	Looked policy.Instant `json:"looked,omitzero"`
	// LaterDue is the latest due time that has come meanwhile, and LaterWaited the wait since.
	LaterDue    time.Time     `json:"later_due,omitzero"`
	LaterWaited time.Duration `json:"later_waited,omitempty"`
}

// Need is what a run waits for of another service.
type Need struct {
	// Run is the run of a job, and Asked when a daemon was told to start.
	Run   ID             `json:"run,omitempty"`
	Asked policy.Instant `json:"asked,omitzero"`
}

// Key tells a service's runs apart, even while an id may change.
type Key struct {
	id       ID
	cause    Cause
	queuedAt int64
}

// Key returns the entry's key.
func (e *Entry) Key() Key {
	if e.Own {
		return Key{cause: e.Run.Cause, queuedAt: e.Run.QueuedAt.UnixNano()}
	}
	return Key{id: e.Run.ID}
}

// Is reports whether a run in the store is the entry's.
func (e *Entry) Is(run *Run) bool { return (&Entry{Run: *run, Own: e.Own}).Key() == e.Key() }

// Find returns the entry with the key, or nil.
func (a *Account) Find(key Key) *Entry {
	for i := range a.Entries {
		if a.Entries[i].Key() == key {
			return &a.Entries[i]
		}
	}
	return nil
}

// With returns the account with entry in the place of the one with its key. An
// ended one goes last, so that those are in the order of their ends.
func (a Account) With(entry Entry) Account {
	a.Entries = slices.Clone(a.Entries)
	a.LastID = max(a.LastID, entry.Run.ID)
	if old := a.Find(entry.Key()); old != nil && entry.Run.Outcome == "" {
		*old = entry
		return a
	}
	a.Entries = slices.DeleteFunc(a.Entries, func(old Entry) bool { return old.Key() == entry.Key() })
	a.Entries = append(a.Entries, entry)
	return a
}

// Folded returns the account with few enough ended runs for its reserved room. Those
// that must share a record are the oldest that ended alike, or else the oldest.
func (a Account) Folded() Account {
	const most = 4
	var ended []int
	for i, entry := range a.Entries {
		if entry.Own && !entry.MayBeStored && entry.Run.Outcome != "" {
			ended = append(ended, i)
		}
	}
	if len(ended) <= most {
		return a
	}
	pair := 0
	for i := range len(ended) - 1 {
		if first, second := &a.Entries[ended[i]].Run, &a.Entries[ended[i+1]].Run; first.Outcome == second.Outcome {
			pair = i
			break
		}
	}
	a.Entries = slices.Clone(a.Entries)
	earlier, later := &a.Entries[ended[pair]], &a.Entries[ended[pair+1]]
	if earlier.Run.Outcome == Failed && (later.Run.Outcome != Failed || earlier.Run.Permanent) {
		later.Run.Result = earlier.Run.Result // a failure must not be hidden
		later.Run.StartedAt = earlier.Run.StartedAt
	}
	later.Run.fold(&earlier.Run)
	a.Entries = slices.Delete(a.Entries, ended[pair], ended[pair]+1)
	return a.Folded()
}
